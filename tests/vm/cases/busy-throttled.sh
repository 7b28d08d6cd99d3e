#!/bin/bash
# A busy program that is stopped for most of the time by cpu.max still has its busiest huge pages found.
# shape: parallel
# quick-kernel: none
. tests/vm/lib.sh

echo +cpu >"$CGROUPS/cgroup.subtree_control"
make_tenant busy upper_bound=100M
start_tierd
start_workload busy kind=huge size=400M hot=80M skew=90 passes=inf write=0
echo '50000 250000' >"$CGROUPS/busy/cpu.max"
POLL=2 wait_until 90 placed_within_bound busy 100 90
