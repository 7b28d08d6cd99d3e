#!/bin/bash
# Hot private pages follow a process to another socket: within cpusets and policies, and not back and forth.
# shape: two-sockets
# timeout: 300
# quick-kernel: none
. tests/vm/lib.sh

names='small huge confined preferring restless'

# run_on CPU NAME...
run_on() {
    local name
    for name in "${@:2}"; do taskset -apc "$1" "${workload_pids[$name]}" >/dev/null; done
}

for name in $names; do make_tenant "$name"; done
make_tenant small upper_bound=70M
echo 0 >"$CGROUPS/confined/cpuset.mems"
start_tierd
# Before Linux 6.2, joining a cgroup undoes a choice of CPUs.
WORKLOAD_PREFIX='taskset -c 0'
start_workload small size=60M hot=30M passes=10
start_workload huge kind=huge size=60M hot=30M passes=10
start_workload confined size=30M passes=10
start_workload restless size=30M passes=10
WORKLOAD_PREFIX+=' numactl --preferred=0' start_workload preferring size=30M passes=10
check for_each "$names" node_is 1 '<=' 1

run_on 1 small huge confined preferring
for ((turn = 1; turn <= 14; turn++)); do
    run_on $((turn % 2)) restless
    pause 3
done
check for_each 'small huge' node_is 1 '>=' 30 95
check for_each 'small huge' node_is 0 '>=' 28
check for_each 'confined preferring restless' node_is 1 '<=' 2
check for_each "$names" slow_is '<=' 1
check tenant_is small .followed_bytes '<=' $((33 * MIB))
