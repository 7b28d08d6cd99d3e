#!/bin/bash
# A tenant with room for half its pages uses them by Zipf's law (0.99), in no order of address.
# shape: parallel
# timeout: 1800
. tests/bench/lib.sh

measure() {
    local half=$((capacity / 2))
    make_tenant zipf "lower_protection=$((half * 90 / 100))M"
    start_resident "$half"
    set_cgroup zipf cpuset.cpus=1
    start_workload zipf "size=${capacity}M" zipf=0.99 passes=0.5
    begin_watch "zipf=$(($(local_bytes zipf) / MIB))" "resident=$half"
    watch_until 15
    record_locality
    record_latency
    record_move_ratio
}
# The tenant has the second CPU to itself, so a slow request is not just one that was preempted.
taskset -pc 0 $$ >/dev/null
compare_systems measure
