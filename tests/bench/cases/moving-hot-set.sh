#!/bin/bash
# A hot set of single pages, each among three cold ones, moves to memory that is on the slow node.
# timeout: 1800
. tests/bench/lib.sh

measure() {
    local half=$((capacity / 2))
    make_tenant mover "lower_protection=$((half * 90 / 100))M"
    start_resident "$half"
    start_workload mover "size=$((capacity * 110 / 100))M" "hot=$((capacity / 10))M" stride=4 \
        passes=24
    # Time for each system to learn the first hot set.
    pause 5
    ask mover set "offset=$((capacity * 70 / 100))M"
    begin_watch "mover=$(($(local_bytes mover) / MIB))" "resident=$half"
    record_time "Seconds until 95% of the hot set is local" "<= 15, <= half the best peer's" 25 \
        hot_local_is mover '>=' 95
    watch_until 10
    record_locality
    record_latency
    record_move_ratio
}
compare_systems measure
