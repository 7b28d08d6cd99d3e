#!/bin/bash
# Offload to a disk frees all cold memory, and none of what is used every 10 s, which lies first.
# disks: 512M 512M,throttling.bps-write=4194304
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_on /dev/vdd
make_tenant web "${FAST[@]}"
start_workload web size=90M hot=15M warm=15M passes=2
start_tierd
wait_until 60 memory_is web '<=' 33
holds_for 3 memory_is web '>=' 30
check compare 'pages read back' "$(refaults web)" '<=' 128
check compare 'pages that reclaim has scanned' "$(memory_stat web pgscan)" '<=' 512
