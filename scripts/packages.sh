# shellcheck shell=bash
# Sourced by the scripts that install what they need.

# Installs the Debian packages that are missing.
install() {
    local package missing=() sudo=()
    for package in "$@"; do
        dpkg-query -Wf '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    # The tests start servers of their own. This policy keeps the packages from starting theirs.
    local policy=/usr/sbin/policy-rc.d status=0
    if [[ -e $policy ]]; then
        policy=
    else
        printf '#!/bin/sh\nexit 101\n' | "${sudo[@]}" tee "$policy" >/dev/null
        "${sudo[@]}" chmod +x "$policy"
    fi
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" || status=$?
    [[ -z $policy ]] || "${sudo[@]}" rm "$policy"
    return "$status"
}

# Whether there is npm, and a Node that the package and ESLint both run on.
has_node() {
    command -v npm >/dev/null && command -v node >/dev/null && node -e '
        const [major, minor] = process.versions.node.split(".").map(Number);
        process.exit(major >= 24 || minor >= { 20: 19, 22: 13 }[major] ? 0 : 1)'
}

# Debian 12's Node is too old. There it only runs the npm that fetches a later one.
install_node() {
    local folder=$PWD/target/node
    PATH=$folder/bin:$folder/node_modules/.bin:$PATH
    has_node && return
    if command -v micromamba >/dev/null; then
        micromamba create --quiet --yes --prefix "$folder" --channel conda-forge 'nodejs=22'
    else
        install nodejs npm
        has_node || npm install --prefix "$folder" --no-audit --no-fund node@22
    fi
    hash -r
    if ! has_node; then
        echo 'cannot find or install Node; put 20.19, 22.13, 24 or later on the PATH, with npm' >&2
        exit 1
    fi
}
