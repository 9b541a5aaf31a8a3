# Sourced by the other scripts: a scratch folder, and two replicas that end with the script.
# shellcheck shell=bash

scratch=$(mktemp -d)
replica_pids=()
trap 'kill "${replica_pids[@]}" 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT

# Starts two replicas with the binary $1, and publishes $scratch/files to them as "files".
start_replicas() {
    local name line urls=()
    export BLINDSUM_TOKEN=script-token XDG_CACHE_HOME="$scratch/cache"
    for name in a b; do
        mkfifo "$scratch/$name.log"
        BLINDSUM_ADMIN_TOKEN=$BLINDSUM_TOKEN "$1" serve --listen 127.0.0.1:0 --log error \
            --db "$scratch/$name.db" 2>"$scratch/$name.log" &
        replica_pids+=($!)
        read -r line <"$scratch/$name.log"
        urls+=("${line#listening on }")
    done
    export BLINDSUM_REPLICAS="${urls[0]},${urls[1]}"
    mkdir "$scratch/files"
    head -c 5000000 /dev/urandom >"$scratch/files/large"
    echo "a small file" >"$scratch/files/small"
    "$1" publish files "$scratch/files" >"$scratch/version"
}
