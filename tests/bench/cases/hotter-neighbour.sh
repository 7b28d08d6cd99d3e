#!/bin/bash
# Two tenants with the same size and protection start together. One uses its pages six times as often.
# timeout: 1800
. tests/bench/lib.sh

measure() {
    make_tenant calm "lower_protection=$((capacity * 45 / 100))M"
    make_tenant hotter "lower_protection=$((capacity * 45 / 100))M"
    reload_tierd
    spawn_workload calm "size=$((capacity * 70 / 100))M" passes=1
    spawn_workload hotter "size=$((capacity * 70 / 100))M" passes=6
    for_each 'calm hotter' await_workload
    measure_equals calm hotter
    record_moves
}
compare_systems measure
