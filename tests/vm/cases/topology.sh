#!/bin/bash
# Where the kernel has one tier, CPU-less nodes are slow; [tiers] overrides that, and node 0 is not special.
# shape: flat
# quick-kernel: 6.1
. tests/vm/lib.sh

tiers='"\(.tier_source): slow \([.nodes[] | select(.slow).id])"'
make_tenant web upper_bound=60M
echo 1 >"$CGROUPS/web/cpuset.cpus"

start_tierd
check status_says "$tiers" 'cpuless: slow [2]'
start_workload web size=150M hot=30M offset=100M
settles placed_within_bound web 60 90
check node_is web 2 '>=' 88
stop_workload web
stop_tierd

write_host tiers 'fast = 1' 'slow = 0'
LOCAL_NODES=(1) SLOW_NODES=(0)
start_tierd
check status_says "$tiers" 'config: slow [0]'
start_workload web size=150M hot=30M offset=100M
settles placed_within_bound web 60 90
ask web set offset=0
settles placed_within_bound web 60 90
check node_is web 0 '>=' 88
check node_is web 2 '<=' 1
