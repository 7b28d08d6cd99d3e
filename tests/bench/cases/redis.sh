#!/bin/bash
# Redis arrives when little local memory is left, and its hot keys are the last that it stored.
# packages: redis-server
# timeout: 1800
. tests/bench/lib.sh

measure() {
    local size=$((capacity - 40))
    make_tenant redis lower_protection=40M
    start_resident "$size"
    start_server redis redis size=60M hot=0
    ask redis-client set hot=12M offset=48M
    begin_watch "redis=$(($(local_bytes redis) / MIB))" "resident=$size"
    watch_until 15
    record_locality
    record_latency
    record_move_ratio
}
compare_systems measure
