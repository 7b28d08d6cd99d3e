# shellcheck shell=bash disable=SC2154 # the variables of tests/vm/run
# Debian's kernels, by series. 7.x is the newest, and 7.x-arm64 and 7.x-arm64-16k are other flavours.

# What the initramfs needs to reach the disks and the log folder, where a kernel has it as a module.
boot_modules=(virtio_pci virtio_blk virtio_pmem nd_pmem crc32c_generic ext4 9pnet_virtio 9p)

# use_backports FOLDER: from here on, apt in this shell also knows Debian 13's backports, from the
# host's own mirror. Its lists are kept in FOLDER, so the host's apt learns nothing of them.
use_backports() {
    local key=/usr/share/keyrings/debian-archive-keyring.gpg
    mkdir -p "$1/lists/partial"
    # shellcheck disable=SC2016 # apt's variables
    apt-get indextargets --format '$(REPO_URI) $(RELEASE)' 'Origin: Debian' 'Identifier: Packages' |
        sed 'p; s/ bookworm$/ trixie-backports/' | sort -u |
        sed "s|.*|deb [arch=$arch signed-by=$key] & main|" >"$1/sources.list"
    [[ -s $1/sources.list ]] || die "apt knows no Debian mirror; run apt-get update on Debian 12"
    printf '%s "%s";\n' Dir::Etc::sourcelist "$1/sources.list" Dir::Etc::sourceparts - \
        Dir::State::lists "$1/lists" Dir::State::status /dev/null Dir::Cache::pkgcache '' \
        Dir::Cache::srcpkgcache '' APT::Architecture "$arch" APT::Sandbox::User root \
        Acquire::Languages none >"$1/apt.conf"
    apt-get -qq -c "$1/apt.conf" update
    apt_options=(-c "$1/apt.conf")
}

# list_kernels FLAVOUR: lines of "RELEASE PACKAGE...", oldest first, for each kernel that the mirror has all parts of.
list_kernels() {
    apt-cache "${apt_options[@]}" dumpavail | awk -v image="^linux-image-[0-9][-.0-9]*([+]deb[0-9]+)?-$1\$" '
        $1 == "Package:" { known[name = $2] = 1; if (name ~ image) parts[name] = name }
        $1 == "Depends:" && name in parts {
            for (i = split($0, words, /[ ,]+/); i; i--)
                if (words[i] ~ /^linux-(binary|modules)-/) parts[name] = parts[name] " " words[i]
        }
        END {
            for (name in parts) {
                for (i = split(parts[name], words); i && words[i] in known; i--) continue
                release = substr(name, length("linux-image-") + 1)
                # From 7.0 that package has the list of modules. Before, it is not needed.
                base = "linux-base-" release
                if (!i) print release, parts[name], (base in known ? base : "")
            }
        }' | sort -V
}

# nearest_kernel SERIES: of such lines on its input, the last of that series, or else of the nearest.
nearest_kernel() {
    awk -v series="$1" '
        function rank(text, words) { split(text, words, "."); return words[1] * 20 + words[2] }
        { distance = rank($1) - rank(series) }
        series ~ /x$/ { distance = int($1) - int(series) }
        NR == 1 || distance * distance <= least { least = distance * distance; best = $0 }
        END { print best }'
}

# build_initramfs OUTPUT TREE RELEASE
build_initramfs() {
    local tree=$2 stage=$2/initramfs module number=10
    mkdir -p "$stage"/{bin,dev,modules,root}
    cp "$tree/bin/busybox" "$stage/bin/"
    install -m755 tests/vm/guest/initramfs "$stage/init"
    # Without -C, the host's own modprobe rules would apply.
    for module in $(modprobe -q -C /dev/null -d "$tree" -S "$3" -a --show-depends \
        "${boot_modules[@]}" | awk '$1 == "insmod" && !seen[$2]++ { print $2 }'); do
        xz -dcf "$module" >"$stage/modules/$number.ko"
        number=$((number + 1))
    done
    (cd "$stage" && find . | cpio --quiet -o -H newc -R 0:0) >"$1"
}

# build_kernel FOLDER SERIES FLAVOUR
build_kernel() {
    local tree=$1/tree release packages image
    use_backports "$cache/apt-$arch"
    read -r release packages < <(list_kernels "$3" | nearest_kernel "$2")
    [[ $release ]] || die "the mirror has no kernel for $3"
    echo "Unpacking Linux $release into $cache"
    echo "$release" >"$1/release"
    mkdir -p "$tree/usr/lib"
    ln -s usr/lib "$tree/lib"
    # shellcheck disable=SC2086 # one package a word
    unpack "$tree" $packages busybox-static
    depmod -b "$tree" "$release"
    for image in "$tree"/{"boot/vmlinuz-$release","lib/modules/$release/vmlinuz"}; do
        [[ ! -f $image || -L $image ]] || mv "$image" "$1/vmlinuz"
    done
    build_initramfs "$1/initramfs" "$tree" "$release"
    make_disk "$tree/usr/lib/modules" "$1/modules.img" 64
    rm -rf "$tree"
}

# prepare_kernel NAME: sets kernel_folder.
prepare_kernel() {
    local name series=${1%%-*} flavour=amd64 release
    [[ $1 != *-* ]] || flavour=${1#*-}
    [[ $series =~ ^[0-9]+\.([0-9]+|x)$ ]] || die "no kernel $1; name a series, such as 6.12 or 7.x"
    name=kernel-$1-$({ declare -f build_{kernel,initramfs}; declare -p boot_modules; } |
        cat - tests/vm/guest/initramfs | digest)
    cached "$name" build_kernel "$series" "$flavour"
    kernel_folder=$cache/$name
    release=$(<"$kernel_folder/release")
    [[ $release == "${series%.x}".* ]] ||
        echo "The mirror has no Linux $series, so the nearest, $release, stands in for it."
}
