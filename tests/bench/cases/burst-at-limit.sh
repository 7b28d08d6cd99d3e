#!/bin/bash
# A tenant at a memory.high of 200 MiB gains 32 MiB every 3 s, five times, with swap at 20 MiB/s.
# shape: one-node
# disks: 512M,throttling.bps-total=20971520
# timeout: 900
. tests/bench/lib.sh
. tests/vm/lib/swap.sh

measure() {
    local burst size=186 growing_ms=0 start_ms due_ms first_us
    make_tenant bursting "early_eviction=${system#tierd-}"
    [[ $system == none ]] || reload_tierd
    echo 200M >"$CGROUPS/bursting/memory.high"
    start_workload bursting size=${size}M hot=20M
    [[ $system == none ]] || wait_until 20 figures_are bursting.heat_known=true
    # The scans so far saw it fill its memory, and not yet use its hot set.
    holds_for 4 hot_local_is bursting '>=' 95

    for ((burst = 0; burst < 5; burst++)); do
        read_clock
        start_ms=$now_ms due_ms=$((now_ms + 3000))
        ask bursting set size=$((size += 32))M
        ask bursting grow
        if ((burst == 0)); then
            read_stall bursting
            first_us=$stall_us
            record "Seconds stalled in the first burst" "$(ratio "$stall_us" 1000000)"
        fi
        read_clock
        growing_ms=$((growing_ms + now_ms - start_ms))
        ((now_ms >= due_ms)) || pause "$(ratio $((due_ms - now_ms)) 1000)"
    done
    read_memory bursting
    record "Seconds stalled, by PSI" "$(ratio "${memory[stall_us]}" 1000000)" '<= half of fixed'
    record "Seconds of that in the last four" "$(ratio $((memory[stall_us] - first_us)) 1000000)"
    record "Seconds that the bursts took" "$(ratio "$growing_ms" 1000)"
    record "MiB in memory at the end" $((memory[current] / MIB))
    record "Pages read back" "${memory[workingset_refault_anon]}"
}

swap_on /dev/vdd
compare_systems measure none tierd-fixed tierd-adaptive
