#!/bin/bash
# Folios between small and huge have heat too, and stay whole. Sizes compete by accesses a byte.
# shape: parallel
# timeout: 300
# quick-kernel: none
. tests/vm/lib.sh

make_tenant busy upper_bound=100M
start_tierd

# Linux 6.1 has no such anonymous folios.
mid=/sys/kernel/mm/transparent_hugepage/hugepages-64kB
if [[ $KERNEL != 6.1 ]]; then
    at_exit choose_folios 2048
    choose_folios 64
    place_busy skew=80 folio=64K
    # The kernel splits such a folio when it migrates for the second time, so count the slow ones.
    check compare "64 KiB folios" "$(<$mid/stats/nr_anon)" '>=' 4400
    discard_workloads
    choose_folios 2048
fi

# Each cold huge page is touched ten times as often as a hot small one.
start_workload busy:huge kind=huge size=200M hot=40M skew=90 passes=inf write=0
start_workload busy:small size=200M hot=40M skew=90 passes=inf write=0
POLL=2 wait_until 50 for_each 'busy:huge busy:small' hot_local_is '>=' 90
check local_is busy '<=' 100 102
