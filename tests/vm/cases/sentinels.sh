#!/bin/bash
# Among 500 resting tenants, whose probes are minutes apart, a moved hot set is still followed.
# timeout: 400
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/faults.sh

make_cgroup crowd/none
write_policy crowd 'crowd/t*' upper_bound=256K
make_tenant mover upper_bound=20M
start_mischief test crowd "$CGROUPS/crowd/t" 500 512
start_workload mover size=60M hot=12M
start_tierd
wait_until 60 local_is crowd '<=' 126
wait_until 60 placed_within_bound mover 20 95
for offset in 40M 20M; do
    holds_for 40 placed_within_bound mover 20 95
    ask mover set offset=$offset
    wait_until 20 hot_local_is mover '>=' 95
    settles placed_within_bound mover 20 95
done
stop_mischief test
