# Sourced by the other scripts: a scratch folder, and replicas that end with the script.
# shellcheck shell=bash

scratch=$(mktemp -d)
replica_pids=()
trap 'stop_replicas; rm -rf "$scratch"' EXIT

# Serves the database $2 with the binary $1 and any further flags, and sets replica_url.
start_replica() {
    local binary=$1 database=$2 line
    shift 2
    # The scripts' commands must not read or change the user's own settings.
    export BLINDSUM_TOKEN=script-token XDG_CACHE_HOME="$scratch/cache"
    export XDG_CONFIG_HOME="$scratch/config" XDG_STATE_HOME="$scratch/state"
    unset BLINDSUM_PUBLISHER
    mkfifo "$database.log"
    BLINDSUM_ADMIN_TOKEN=$BLINDSUM_TOKEN "$binary" serve --listen 127.0.0.1:0 --log error \
        --db "$database" "$@" 2>"$database.log" &
    replica_pids+=($!)
    read -r line <"$database.log" || true
    rm "$database.log"
    if [[ $line != 'listening on '* ]]; then
        echo "$binary did not start on $database: $line" >&2
        exit 1
    fi
    replica_url=${line#listening on }
}

stop_replicas() {
    kill "${replica_pids[@]}" 2>/dev/null || true
    wait
    replica_pids=()
}

# Starts a replica on each of a.db and b.db in the folder $2, with the binary $1 and any further
# flags, and names the two in BLINDSUM_REPLICAS.
start_pair() {
    local binary=$1 folder=$2 first
    shift 2
    start_replica "$binary" "$folder/a.db" "$@"
    first=$replica_url
    start_replica "$binary" "$folder/b.db" "$@"
    export BLINDSUM_REPLICAS=$first,$replica_url
}

# Starts two replicas with the binary $1, and publishes $scratch/files to them as "files".
start_replicas() {
    start_pair "$1" "$scratch"
    mkdir "$scratch/files"
    head -c 5000000 /dev/urandom >"$scratch/files/large"
    echo "a small file" >"$scratch/files/small"
    "$1" publish files "$scratch/files" >"$scratch/version"
}
