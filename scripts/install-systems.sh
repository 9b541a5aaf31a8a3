# Sourced by scripts/check-install: the checks that need a Debian system of their own.
# shellcheck shell=bash disable=SC2154

# Fills the folder $1 with the smallest system of the Debian release that this machine is, or is based on.
new_debian() {
    if [[ -z ${BLINDSUM_DEBIAN:-} ]]; then
        local suite
        # Ubuntu names its base here, as in "trixie/sid".
        suite=$(sed -n 's|/sid$||p' /etc/debian_version)
        [[ -n $suite ]] || suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
        install debian-archive-keyring debootstrap
        BLINDSUM_DEBIAN=$scratch/debian
        debootstrap --variant=minbase "$suite" "$BLINDSUM_DEBIAN" >/dev/null
    fi
    cp -a "$BLINDSUM_DEBIAN" "$1"
}

check_deb() {
    install iproute2
    new_debian root
    chroot root sh -ec 'apt-get update; DEBIAN_FRONTEND=noninteractive apt-get install --yes \
        --no-install-recommends ca-certificates curl systemd' >apt.log 2>&1 || fail "$(<apt.log)"
    cp "$dist"/blindsum_*.deb root/tmp/blindsum.deb
    cp "$checkout/scripts/deb-lifetime.sh" root/tmp
    # With a network and processes of its own, it can take the default ports, and leaves nothing running.
    unshare --net --pid --fork --mount-proc="$PWD/root/proc" sh -ec 'ip link set lo up
        exec env -i PATH=/usr/sbin:/usr/bin chroot root bash /tmp/deb-lifetime.sh'
}

# Buildah runs the image's own command and health check as its user, with no engine.
check_container() {
    command -v buildah >/dev/null || install buildah
    local buildah=(buildah --root "$PWD/images" --runroot "$PWD/run" --storage-driver vfs)
    local container settings command health run
    export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker

    # A base of our own needs no registry of images.
    new_debian root
    container=$("${buildah[@]}" from scratch)
    "${buildah[@]}" add --quiet "$container" root / >/dev/null
    "${buildah[@]}" commit --quiet --rm "$container" base >/dev/null
    "${buildah[@]}" build --quiet --pull-never --build-arg BASE=localhost/base --tag blindsum \
        --file "$unpacked/deploy/Containerfile" "$unpacked" >/dev/null

    settings=$("${buildah[@]}" inspect --type image blindsum | jq .Docker.config)
    jq --exit-status '.Volumes | has("/var/lib/blindsum")' <<<"$settings" >/dev/null
    mapfile -t command < <(jq --raw-output '.Entrypoint + .Cmd | .[]' <<<"$settings")
    health=$(jq --exit-status --raw-output '.Healthcheck.Test[1]' <<<"$settings")
    container=$("${buildah[@]}" from --pull-never blindsum)
    # An engine gives a new volume the owner of the image's folder, as this does.
    cp -a "$("${buildah[@]}" mount "$container")/var/lib/blindsum" volume
    run=("${buildah[@]}" run --volume "$PWD/volume:/var/lib/blindsum" --env "BLINDSUM_ADMIN_TOKEN=$BLINDSUM_TOKEN")
    [[ $("${run[@]}" "$container" id -u) != 0 ]] || fail 'the image runs as root'
    if "${run[@]}" --env BLINDSUM_LISTEN=0.0.0.0:0 "$container" sh -c "$health" 2>/dev/null; then
        fail 'the health check passes with no replica'
    fi

    "${run[@]}" --env BLINDSUM_LISTEN=127.0.0.1:0 "$container" "${command[@]}" 2>log &
    replica_pids+=($!)
    until replica_url=$(grep -om1 'http://127.*' log); do
        kill -0 $! || fail "$(<log)"
        sleep 0.1
    done
    "${run[@]}" --env "BLINDSUM_LISTEN=0.0.0.0:${replica_url##*:}" "$container" sh -c "$health" >/dev/null
    local pair=${BLINDSUM_REPLICAS%,*},$replica_url
    BLINDSUM_REPLICAS=$pair "$unpacked/blindsum" publish files "$scratch/files" >/dev/null
    BLINDSUM_REPLICAS=$pair "$unpacked/blindsum" get files large | cmp - "$scratch/files/large"
    "$unpacked/blindsum" check --db volume/replica.db
}
