#!/bin/bash
# A slow node that comes online after tierd has started is put to use.
# shape: late-node
# boot: alone
# quick-kernel: 6.18
. tests/vm/lib.sh

make_tenant web upper_bound=60M
start_tierd
start_workload web size=150M hot=30M offset=100M
check status_says .tier_source none

online_slow_nodes
settles placed_within_bound web 60 90
check slow_is web '>=' 88
check status_says .tier_source kernel
