#!/bin/bash
# Idle folios between small and huge are offloaded by name and whole, as other private pages are.
# shape: one-node
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

mid=$THP/hugepages-64kB
swap_on_zram 300
# Linux 6.1 has no such anonymous folios, and gives huge pages instead.
if [[ $KERNEL != 6.1 ]]; then
    at_exit choose_folios 2048
    choose_folios 64
fi
make_tenant web "${FASTER[@]}"
start_workload web size=100M hot=16M folio=64K compressible=1
[[ $KERNEL == 6.1 ]] || check compare '64 KiB folios' "$(<"$mid/stats/nr_anon")" '>=' 1500
start_tierd
wait_until 90 memory_is web '<=' 24
check hot_local_is web '>=' 99
check compare "pages that the kernel's reclaim looked at" "$(memory_stat web pgscan)" '<=' 2500
