#!/bin/bash
# Memory that cannot or must not move is reported, left where it is, and not tried again and again.
# quick-kernel: 6.18
. tests/vm/lib.sh

echo 24 >/sys/devices/system/node/node0/hugepages/hugepages-2048kB/nr_hugepages
for name in hugetlb pinned mbind; do make_tenant "$name" upper_bound=16M; done
make_tenant wants-slow
count_moves
# The pinned pages are in place first, or tierd would move them before they are pinned.
start_workload pinned size=48M kind=pinned
start_tierd
start_workload hugetlb size=48M kind=hugetlb
start_workload mbind size=48M kind=bound node=0
start_workload wants-slow size=48M kind=bound node=1

# tierd need not try more than the 32 MiB that are over the bound.
POLL=1 wait_until "$SETTLE" status_says \
    '[.tenants[] | select(.unmovable_bytes[.cgroup] >= 30 * 1048576).cgroup] | join(" ")' \
    'hugetlb mbind pinned'
check tenant_says pinned '"\(.obstacle) \(.unmovable_bytes.kernel > 0)"' 'unmovable true'

read_moves
failures=$unmoved
left_alone() {
    read_moves
    local_is mbind '>=' 48 && slow_is wants-slow '>=' 48 &&
        compare "new failed moves, in pages" $((unmoved - failures)) '<=' 256
}
holds_for 8 left_alone
