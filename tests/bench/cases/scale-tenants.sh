#!/bin/bash
# tierd's cost with 50 and with 500 tenants, each a process with 1 MiB under a bound of 512 KiB.
# timeout: 1800
. tests/bench/lib.sh
. tests/bench/lib/scale.sh

measure() {
    local count=${system#*-}
    make_cgroup crowd/none
    write_policy crowd 'crowd/t*' lower_protection=256K upper_bound=512K
    reload_tierd
    begin_work
    start_mischief test crowd "$CGROUPS/crowd/t" "$count" 1024
    wait_until 120 slow_is crowd '>=' $((count / 2))
    record_costs
    stop_mischief test
}
compare_systems measure tierd-50 tierd-500
