#!/bin/bash
# tierd's cost once 1 GiB is in place: one tenant uses all its 512 MiB, another a quarter of it.
# timeout: 1800
. tests/bench/lib.sh

measure() {
    local cpu_us earlier earlier_ms
    make_tenant busy
    make_tenant quiet
    reload_tierd
    start_workload busy size=512M
    start_workload quiet size=512M hot=128M offset=384M
    begin_watch quiet=128 "busy=$((capacity - 128))"
    watch_until 20
    read_moves
    cpu_us=$(daemon_cpu_us "$tierd_pid") earlier=$moved earlier_ms=$watched_ms
    # Long enough to take in a full scan, which a resting tenant gets only now and then.
    watch_until 80
    read_moves
    record "Percent of one guest CPU" \
        "$(ratio $(($(daemon_cpu_us "$tierd_pid") - cpu_us)) $(((watched_ms - earlier_ms) * 10)))" '<= 2'
    record "Pages moved a second" $(((moved - earlier) * 1000 / (watched_ms - earlier_ms))) '<= 100'
    record "Private memory, MiB" \
        "$(awk '$1 == "RssAnon:" { printf "%.1f", $2 / 1024 }' "/proc/$tierd_pid/status")" '<= 16'
    record "BPF maps and programs, MiB" "$(cat "/proc/$tierd_pid"/fdinfo/* 2>/dev/null |
        awk '$1 == "memlock:" { sum += $2 } END { printf "%.1f", sum / 1048576 }')"
    record_locality
}
compare_systems measure tierd
