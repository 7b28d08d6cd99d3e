#!/bin/bash
# Two busy programs have the same protection, and each is as large as local memory. One comes late.
# shape: parallel
# meter: 400
# timeout: 2400
. tests/bench/lib/busy.sh

measure() {
    local name
    for name in early late; do make_tenant "$name" "lower_protection=$((capacity * 45 / 100))M"; done
    reload_tierd
    start_busy early 400 kind=huge skew=90
    pause 3
    start_busy late 400 kind=huge skew=90
    measure_workloads Accesses early late
    record "Smaller local share / larger" "$(ratio "$(equality_per_mille early late)" 1000)" '>= 0.97'
}
leave_local_memory 400
compare_busy_systems measure
