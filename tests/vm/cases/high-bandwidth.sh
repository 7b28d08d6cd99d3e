#!/bin/bash
# A node that has no CPU, and is faster than DRAM, is no slow tier.
# shape: high-bandwidth
# quick-kernel: 6.18
. tests/vm/lib.sh

echo 1 >/proc/sys/kernel/numa_balancing
make_tenant web upper_bound=20M
start_workload web size=60M hot=10M
start_tierd
check status_says '"\(.tier_source): slow \([.nodes[] | select(.slow).id])"' 'none: slow []'
holds_for 3 node_is web 1 == 0
check same numa_balancing "$(</proc/sys/kernel/numa_balancing)" 1
