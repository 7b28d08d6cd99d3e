#!/bin/bash
# A small hot set of a busy process with a CPU of its own never leaves the TLB, and is still found.
# shape: two-cpus
# quick-kernel: 6.12
. tests/vm/lib.sh

# Only the tenant may run on CPU 1, as a switch to any other process would flush its TLB.
taskset -pc 0 $$ >/dev/null
start_tierd
# One kind for each way in which accessed bits are cleared.
for kind in small locked; do
    make_tenant "$kind" upper_bound=4M
    echo 1 >"$CGROUPS/$kind/cpuset.cpus"
    reload_tierd
    start_workload "$kind" size=12M hot=512K offset=11M "kind=$kind" passes=inf
    for offset in 0 5M; do
        ask "$kind" set "offset=$offset"
        wait_until "$SETTLE" placed_within_bound "$kind" 4 90
    done
    remove_cgroup "$kind"
done
