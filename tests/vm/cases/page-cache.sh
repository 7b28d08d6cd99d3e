#!/bin/bash
# Unmapped page cache is held to the bound. With multi-gen LRU, which can demote from one node, none is dropped.
. tests/vm/lib.sh

file=/var/tmp/data
for multi_gen in y n; do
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
