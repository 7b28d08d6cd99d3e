#!/bin/bash
# Two busy programs use all their pages alike, one huge pages and one small. No move can help either.
# shape: parallel
# meter: 400
# timeout: 2400
. tests/bench/lib/busy.sh

# Long enough for tierd to look for a skew again.
BUSY_WINDOW=45

measure() {
    local kind
    for kind in huge small; do make_tenant "$kind"; done
    reload_tierd
    for kind in huge small; do start_busy "$kind" 300 "kind=$kind" hot=all skew=100; done
    measure_workloads Accesses huge small
}
leave_local_memory 300
compare_busy_systems measure
