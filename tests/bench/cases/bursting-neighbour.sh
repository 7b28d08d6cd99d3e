#!/bin/bash
# Beside a protected tenant, a neighbour allocates more than is free, and frees it, every 6 s.
# timeout: 1800
. tests/bench/lib.sh

track_lowest() {
    read_usage resident
    ((usage_local >= lowest)) || lowest=$usage_local
    return 1
}

measure() {
    local size=$((capacity * 60 / 100))
    lowest=$((size * MIB))
    make_tenant bursting
    start_resident "$size"
    start_workload bursting "size=$((capacity * 30 / 100))M"
    begin_watch "resident=$size" "bursting=$((capacity - size))"
    ask bursting set "burst=$((capacity * 50 / 100))M" burst_every=3
    watch_until 14 track_lowest
    record "Lowest local memory of resident / its protection" "$(ratio "$lowest" $((size * MIB)))"
    record_locality
    record_latency
    record_moves
}
compare_systems measure
