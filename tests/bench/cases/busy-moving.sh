#!/bin/bash
# As busy-huge, but the hot fifth moves every 30 s. The window runs from the second move to the third.
# shape: parallel
# meter: 400
# timeout: 2400
. tests/bench/lib/busy.sh

# The best placement is that for one hot set, so a window must not span a move.
BUSY_WINDOW=30

measure() {
    make_cgroup busy
    start_busy busy 1000 kind=huge skew=90 threads=2
    begin_busy busy
    run_for 10
    ask busy set offset=200M
    run_for "$BUSY_WINDOW"
    ask busy set offset=400M
    count_moves_to_equal_shares
    record_window Accesses workload_progress
}
compare_busy_systems measure
