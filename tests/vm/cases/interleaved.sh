#!/bin/bash
# Where the nodes' ranges of physical memory interleave, hot pages are still promoted.
# shape: interleaved
# kernel-args: memhp_default_state=online
# quick-kernel: 6.12
. tests/vm/lib.sh

has_modules() {
    compare 'MiB on both nodes' $(($(awk '$1 == "MemTotal:" { print $2 }' /proc/meminfo) / 1024)) '>' 1400
}
wait_until 30 has_modules
awk '$1 == "Node" { zone = $2 $4 } $1 == "spanned" { pages = $2 } $1 == "start_pfn:" { print zone, $2, $2 + pages }' /proc/zoneinfo

make_tenant web upper_bound=100M
WORKLOAD_PREFIX="numactl --preferred=${SLOW_NODES[0]}" start_workload web size=500M hot=80M offset=100M
check slow_is web '>=' 500
start_tierd
settles placed_within_bound web 100 90
ask web set offset=300M
settles placed_within_bound web 100 90
