# shellcheck shell=bash disable=SC2154 # the variables of tests/vm/run
# Disk images, made from Debian's packages without installing them, and kept in $cache.

cache=$(realpath -m "${TIERD_CACHE:-${BUILD:-build}/cache}")
apt_options=()

# make_disk FOLDER IMAGE SPARE_MIB
make_disk() {
    local used
    used=$(du -sm --apparent-size "$1" | cut -f1)
    truncate -s "$((used * 5 / 4 + $3))M" "$2"
    mke2fs -q -t ext4 -b 4096 -O ^has_journal -E root_owner=0:0 -d "$1" "$2"
}

# cached NAME BUILDER ARG...: has BUILDER FOLDER ARG... fill $cache/NAME, unless that exists.
cached() {
    local target=$cache/$1 builder=$2
    shift 2
    [[ -d $target ]] || (
        mkdir -p "$cache/debs/partial"
        exec 9>"$cache/lock"
        flock 9
        [[ ! -d $target ]] || exit 0
        rm -rf "$target.new"
        mkdir "$target.new"
        "$builder" "$target.new" "$@" >&2
        mv "$target.new" "$target"
    )
    touch "$target"
}

# unpack FOLDER PACKAGE...
unpack() {
    local folder=$1 name
    shift
    (cd "$cache/debs" && apt-get -qq "${apt_options[@]}" -o APT::Sandbox::User=root download "$@")
    # apt names no file that is in the working folder already, so ask from another.
    for name in $(cd "$folder" && apt-get "${apt_options[@]}" download --print-uris "$@" | cut -d' ' -f2); do
        dpkg-deb --fsys-tarfile "$cache/debs/$name" | tar -x --keep-directory-symlink -C "$folder"
    done
}

# build_root FOLDER PACKAGE...
build_root() {
    local folder=$1 tree=$1/tree name closure
    shift
    echo "Making a guest root image in $cache"
    find "$cache" -maxdepth 1 -name 'root-*' -mtime +1 -exec rm -rf {} +
    for name in bin sbin lib lib64; do
        mkdir -p "$tree/usr/$name"
        ln -s "usr/$name" "$tree/$name"
    done
    [[ $arch == amd64 ]] || use_backports "$cache/apt-$arch"
    # With an empty package database, apt lists everything that these depend on.
    closure=$(apt-get -s "${apt_options[@]}" -o Dir::State::status=/dev/null -o Dir::Cache::pkgcache= \
        --no-install-recommends install usr-is-merged "$@" | awk '$1 == "Inst" { print $2 }')
    # shellcheck disable=SC2086 # one package a word
    unpack "$tree" $closure
    rm -rf "$tree"/usr/share/{doc,info,locale,man}

    # No maintainer script has run. This is the part of their work that tests rely on.
    ln -sf mawk "$tree/usr/bin/awk"
    rm -rf "$tree/var/run"
    ln -s /run "$tree/var/run"
    : >"$tree/etc/machine-id" # or systemd takes it for a first boot, and enables every unit
    printf '%s\n' root:x:0:0::/root:/bin/bash nobody:x:65534:65534::/:/bin/false >"$tree/etc/passwd"
    printf '%s\n' root:x:0: nogroup:x:65534: >"$tree/etc/group"
    echo '127.0.0.1 localhost' >"$tree/etc/hosts"
    mkdir -p "$tree/usr/lib/modules"
    make_disk "$tree/usr" "$folder/usr.img" 32
    # Persistent memory comes in whole huge pages.
    truncate -s %2M "$folder/usr.img"
    rm -rf "${tree:?}"/usr/*
    make_disk "$tree" "$folder/root.img" 4096
    rm -rf "$tree"
}

# prepare_root SCRIPT...: sets root_folder. One image serves every test in the tree, so that running
# a different selection does not make another. A larger one serves the benchmarks.
prepare_root() {
    local packages name folders=(tests/vm)
    ! grep -q '^\. tests/bench/' "$@" || folders+=(tests/bench)
    # Few tests run on arm64.
    [[ $arch == amd64 ]] || folders=()
    mapfile -t packages < <({
        grep -v '^#' tests/vm/packages
        grep -rhs '^# packages: ' "${folders[@]}" "$@" | cut -d: -f2
    } | xargs -n1 | sort -u)
    name=root-$arch-$({ declare -f build_root; echo "${packages[*]}"; } | digest)
    cached "$name" build_root "${packages[@]}"
    # shellcheck disable=SC2034 # for the caller
    root_folder=$cache/$name
}

digest() {
    sha256sum | cut -c1-12
}
