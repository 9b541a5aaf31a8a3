# Sourced by check-compatibility: how to publish and read each kind of dataset.
#
# A kind has two functions, which take a binary. publish_KIND publishes the dataset KIND, and prints
# its version. read_KIND reads it, with any further flags, and fails unless every result is exact.
# shellcheck shell=bash

samples=${scratch:?source replicas.sh first}/samples

make_samples() {
    mkdir -p "$samples/folder/sub" "$samples/symbols"
    # This one spans two windows and many chunks.
    head -c 4300000 /dev/urandom >"$samples/folder/large"
    printf '\x01\x02\x80' >"$samples/folder/sub/Zürich"
    printf '\x10' >"$samples/folder/short"
    touch "$samples/folder/empty"

    printf '\x00\x01\x02\x03\x04' >"$samples/symbols/x"
    printf '\x04\x04' >"$samples/symbols/y"

    printf '%s\n' day,p,q,r mon,1.5,-2,7 tue,0.25,3, >"$samples/table.csv"
    seq 3000 | sed 's/.*/key&,value&/' >"$samples/records.csv"
}

publish_folder() {
    "$1" publish folder "$samples/folder"
}

read_folder() {
    local binary=$1 name
    shift
    for name in large sub/Zürich empty; do
        "$binary" get folder "$name" "$@" | cmp - "$samples/folder/$name"
    done
    "$binary" combine folder sub/Zürich=2 short=3 "$@" |
        cmp - <(printf '\x32\x04\x1b' && head -c 4299997 /dev/zero)
    "$binary" ls folder | grep -x '4300000  large' >/dev/null
}

publish_symbols() {
    "$1" publish symbols "$samples/symbols" --field gf5
}

read_symbols() {
    local binary=$1
    shift
    "$binary" get symbols y "$@" | cmp - "$samples/symbols/y"
    "$binary" combine symbols x=2 y=1 "$@" | cmp - <(printf '\x04\x01\x04\x01\x03')
}

publish_table() {
    "$1" publish table "$samples/table.csv"
}

read_table() {
    local binary=$1
    shift
    "$binary" sum table p=2 q=1 "$@" | diff - <(printf '%s\n' day,sum mon,1 tue,3.5)
    "$binary" sum table q=1 r=1 --verify "$@" | diff - <(printf '%s\n' day,sum mon,5 tue,)
    "$binary" ls table | grep -E '^ +0 +1  r$' >/dev/null
}

publish_records() {
    "$1" publish records "$samples/records.csv" --records
}

read_records() {
    local binary=$1
    shift
    "$binary" lookup records key7 absent "$@" | diff - <(printf '%s\n' key,value key7,value7)
    # These 400 keys make a split query.
    seq -f 'key%g' 2801 3200 | "$binary" lookup records --keys - "$@" |
        diff - <(echo key,value && tail -n 200 "$samples/records.csv")
}

publish_rules() {
    printf '%s\n' '||ads.example^' '@@||ok.ads.example^' | "$1" publish rules - --key-type domain
}

read_rules() {
    local binary=$1
    shift
    "$binary" lookup rules www.ads.example a.ok.ads.example news.example "$@" |
        diff - <(printf '%s\n' key www.ads.example)
}
