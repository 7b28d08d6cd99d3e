#!/bin/bash
# A huge page is not split to promote it, and several share the cost of one call.
# boot: alone
# quick-kernel: 6.18
. tests/vm/lib.sh
. tests/vm/lib/faults.sh

make_tenant huge
make_cgroup crumbs
WORKLOAD_PREFIX='numactl --preferred=1' start_workload huge kind=huge size=64M
check has_huge_pages huge 64
RUN_AS=(numactl --preferred=0)
start_mischief crumbs fragment $(($(node_free_mib 0) + 24))
# That leaves the few that were never free enough to take.
echo 64 >/sys/devices/system/node/node0/hugepages/hugepages-2048kB/nr_hugepages
splits=$(vmstat thp_split_page)
count_moves
start_tierd

wait_until "$SETTLE" tenant_is huge .failed_move_bytes '>' 0
holds_for 3 has_huge_pages huge 64
check compare 'huge pages split' $(($(vmstat thp_split_page) - splits)) == 0

stop_mischief crumbs
wait_until 60 hot_local_is huge '>=' 100
check has_huge_pages huge 64
check compare 'calls that moved 32 huge pages' \
    "$(awk '$2 == "reason:" && $3 == 3 { print $6 }' "$migrate_event/hist")" '<=' 24
