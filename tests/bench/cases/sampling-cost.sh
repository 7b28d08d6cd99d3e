#!/bin/bash
# What sampling costs a busy tenant on both CPUs. Without tierd all its memory is local; with it, a quarter.
# shape: parallel
# timeout: 2400
. tests/bench/lib/busy-peers.sh
. tests/bench/lib.sh
. tests/bench/lib/throughput.sh

seconds=60

# The host's own speed drifts by more than the target, but hardly from one second to the next. Work
# that falls due while tierd is stopped is done when it runs, so this errs against it.
record_by_turns() {
    local turn signal
    local -A sums=([STOP]=0 [CONT]=0)
    for ((turn = 0; turn < 12; turn++)); do
        for signal in STOP CONT; do
            kill "-$signal" "$tierd_pid"
            measure_speeds 2 busy
            sums[$signal]=$((${sums[$signal]} + speeds[busy]))
        done
    done
    record "Accesses while tierd runs / while it is stopped, by turns" \
        "$(ratio "${sums[CONT]}" "${sums[STOP]}")" '>= 0.98'
}

# There is no meter, so both tiers are equally fast.
measure() {
    local cpu_us
    make_tenant busy upper_bound=100M
    reload_tierd
    start_workload busy "kind=${system#*-}" size=400M hot=80M skew=90 passes=inf write=0 threads=2
    if [[ $tierd_pid ]]; then
        POLL=2 wait_until 60 placed_within_bound busy 100 90
        pause 45
        cpu_us=$(daemon_cpu_us "$tierd_pid")
    fi
    measure_speeds "$seconds" busy
    record "Accesses a second" "${speeds[busy]}" '>= 0.98 of none'
    [[ $tierd_pid ]] || return 0
    record "Percent of a CPU" "$(ratio $(($(daemon_cpu_us "$tierd_pid") - cpu_us)) $((seconds * 10000)))" '<= 2'
    record_by_turns
}
compare_systems measure {none,tierd}-huge {none,tierd}-small
