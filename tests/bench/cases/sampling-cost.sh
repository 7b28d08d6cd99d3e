#!/bin/bash
# What sampling costs a busy tenant on both CPUs. Without tierd all its memory is local; with it, a quarter.
# shape: parallel
# timeout: 2400
. tests/bench/lib/busy-peers.sh
. tests/bench/lib.sh
. tests/bench/lib/throughput.sh

seconds=40

# There is no meter, so both tiers are equally fast.
measure() {
    local kind=${system#*-} ticks
    make_tenant busy upper_bound=100M
    reload_tierd
    start_workload busy "kind=$kind" size=400M hot=80M skew=90 passes=inf write=0 threads=2
    [[ -z $tierd_pid ]] || POLL=2 wait_until 60 placed_within_bound busy 100 90
    pause 15
    [[ -z $tierd_pid ]] || ticks=$(cpu_ticks "$tierd_pid")
    measure_speeds "$seconds" busy
    record "Accesses a second" "${speeds[busy]}" '>= 0.98 of none'
    [[ -z $tierd_pid ]] ||
        record "Percent of a CPU" "$(ratio $(($(cpu_ticks "$tierd_pid") - ticks)) "$seconds")" '<= 2'
}
compare_systems measure {none,tierd}-huge {none,tierd}-small
