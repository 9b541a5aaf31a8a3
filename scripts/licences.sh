# shellcheck shell=bash
# Sourced by scripts/release.

# Prints the licences and notices of all that is linked into the workspace's crate $1 on this kind
# of machine. The search goes below each crate's top folder, where libraries in C keep theirs.
third_party_licences() {
    local host linked name version licence authors manifest file files digest
    local -A first_seen
    host=$(rustc --print host-tuple)
    linked=" $(cargo tree --locked --package "$1" --edges normal,no-proc-macro --prefix none --format '{p}' | tr '\n' ' ') "
    echo "This program includes the Rust standard library (MIT OR Apache-2.0), and the crates below."

    cargo metadata --locked --format-version 1 --filter-platform "$host" | jq --raw-output '
        .packages[] | select(.source) |
        [.name, .version, .license // "see below", (.authors | join(", ")), .manifest_path] | join("|")' |
        while IFS='|' read -r name version licence authors manifest; do
            [[ $linked == *" $name v$version "* ]] || continue
            printf '\n======== %s %s (%s)\n' "$name" "$version" "$licence"
            mapfile -t files < <(cd "${manifest%/*}" && find . -maxdepth 4 -type f ! -name '*.rs' \
                \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'copyright*' -o -iname 'notice*' \) | sort)
            if ((${#files[@]} == 0)); then
                echo "It comes with no licence file, so the standard text applies. Authors: ${authors:-not named}."
            fi
            for file in "${files[@]}"; do
                printf '\n---- %s\n' "${file#./}"
                digest=$(sha256sum <"${manifest%/*}/$file")
                if [[ -n ${first_seen[$digest]:-} ]]; then
                    echo "Its text is that of ${first_seen[$digest]}, above."
                else
                    first_seen[$digest]="${file#./} in $name $version"
                    cat "${manifest%/*}/$file"
                fi
            done
        done
}
