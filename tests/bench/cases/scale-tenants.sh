#!/bin/bash
# tierd's cost with 50 and with 500 tenants, each a process with 1 MiB under a bound of 512 KiB.
# timeout: 1800
. tests/bench/lib.sh
. tests/bench/lib/scale.sh

# A tenant that runs, among those that sleep.
record_notice() {
    local moved_ms
    make_tenant mover upper_bound=20M
    reload_tierd
    start_workload mover size=60M hot=12M
    settles placed_within_bound mover 20 95
    pause 25
    ask mover set offset=40M
    read_clock
    moved_ms=$now_ms
    wait_until 60 hot_local_is mover '>=' 95
    record "Seconds until a moved hot set is local" "$(ratio $((now_ms - moved_ms)) 1000)" '<= 15'
}

measure() {
    local count=${system#*-}
    make_cgroup crowd/none
    write_policy crowd 'crowd/t*' lower_protection=256K upper_bound=512K
    reload_tierd
    begin_work
    start_mischief test crowd "$CGROUPS/crowd/t" "$count" 1024
    wait_until 120 slow_is crowd '>=' $((count / 2))
    record_costs
    record_notice
    stop_mischief test
}
compare_systems measure tierd-50 tierd-500
