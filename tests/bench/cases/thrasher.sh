#!/bin/bash
# Beside a protected tenant, one with room for 48 MiB sweeps through 400, moving on every 3 s.
# timeout: 1800
. tests/bench/lib.sh

measure() {
    local size=$((capacity - 48)) earlier earlier_ms
    start_resident "$size"
    start_thrasher thrasher
    begin_watch "resident=$size" thrasher=48
    watch_until 36
    read_moves
    earlier=$moved earlier_ms=$watched_ms
    watch_until 45
    read_moves
    record "Pages moved a second, from 36 to 45 s" \
        $(((moved - earlier) * 1000 / (watched_ms - earlier_ms)))
    ask resident placement
    record "Accesses of resident served locally" "$(ratio "${reply[local_ppm]}" 1000000)"
    record_latency
    record_moves
}
compare_systems measure
