#!/bin/bash
# Unmapped page cache is held to the bound. With multi-gen LRU, which can demote from one node, none is dropped.
# XFS has large folios, and so has ext4 from Linux 6.16.
# packages: xfsprogs
# disks: 1G
# quick-kernel: 6.1
. tests/vm/lib.sh

mkfs.xfs -fq /dev/vdd
mkdir -p /mnt
mount /dev/vdd /mnt
at_exit umount /mnt
for pair in {/var/tmp,/mnt}/data:{y,n}; do
    file=${pair%:*} multi_gen=${pair#*:}
    say "$file, with the multi-gen LRU: $multi_gen"
    echo "$multi_gen" >/sys/kernel/mm/lru_gen/enabled
    make_tenant reader upper_bound=40M
    start_workload reader kind=file "path=$file" size=120M hot=0
    stop_workload reader
    checksum=$(cksum <"$file")
    check local_is reader '>=' 120

    start_tierd
    settles local_is reader '<=' 40 102
    if [[ $multi_gen == y ]]; then
        check compare "cached MiB" $(($(memory_stat reader file) / MIB)) '>=' 114
    fi
    stop_tierd
    check same checksum "$(cksum <"$file")" "$checksum"
    rm "$file"
    remove_cgroup reader
done
