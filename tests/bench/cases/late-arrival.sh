#!/bin/bash
# Two equal tenants use all their memory and do not both fit. One starts 3 s after the other.
# timeout: 1800
. tests/bench/lib.sh

measure() {
    start_late_arrival "$capacity"
    measure_equals late early
    record_move_ratio
}
compare_systems measure
