#!/bin/bash
# Contention is for each node, pages go to the nearest tier, and cpuset.mems is obeyed.
# shape: two-sockets
# quick-kernel: 6.1
. tests/vm/lib.sh

# place CGROUP CPU [NODES]
place() {
    make_cgroup "$1"
    echo "$2" >"$CGROUPS/$1/cpuset.cpus"
    echo "${3:-}" >"$CGROUPS/$1/cpuset.mems"
}

# The kernels number the slow nodes differently, so the distances say which is whose.
read -r _ _ to_2 to_3 </sys/devices/system/node/node0/distance
check compare "distance to node 2" "$to_2" '!=' "$to_3"
slow0=$((to_2 < to_3 ? 2 : 3)) slow1=$((to_2 < to_3 ? 3 : 2))

# Socket 0 is contended, and socket 1 is not.
place early 0
place late 0
place alone 1
place near 1
place far 1 "1,$slow0"
place confined 1 1
make_tenant alone
for name in near far confined; do make_tenant "$name" upper_bound=20M; done
start_tierd
check status_says '"\(.tier_source): slow \([.nodes[] | select(.slow).id])"' 'kernel: slow [2,3]'

start_workload alone size=100M
for name in near far confined; do start_workload "$name" size=50M hot=10M; done
start_late_arrival "$(capacity_mib 0)"

all_placed() {
    for_each 'late early' node_is 0 '>=' "$protection" 98 &&
        node_is near "$slow1" '>=' 29 && node_is far "$slow0" '>=' 29
}
settles all_placed
check for_each 'early late far' node_is "$slow1" '<=' 1
check node_is near "$slow0" '<=' 1
check for_each 'alone confined' slow_is '<=' 1
check status_says '[.nodes[] | select(.contended).id] | tostring' '[0]'
check tenant_says confined .obstacle cpuset

# From the other socket's slow node, pages come back to where their tenant runs.
migrate_workload alone 1 "$slow0"
settles node_is alone 1 '>=' 100 95
check node_is alone 0 '<=' 1
