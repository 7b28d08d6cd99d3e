#!/bin/bash
# Two busy tenants near a memory.high of 100 MiB gain 1 MiB a second for 15 s, with swap at 20 MiB/s.
# shape: one-node
# disks: 512M,throttling.bps-total=20971520
# timeout: 900
. tests/bench/lib.sh
. tests/bench/lib/throughput.sh
. tests/vm/lib/swap.sh

# They run at once and share the CPU, since the host's speed drifts by more than the target.
tenants=(tierd-fixed tierd-adaptive)
swap_on /dev/vdd
for ((run = 1; run <= ${RUNS:-3}; run++)); do
    for system in "${tenants[@]}"; do
        make_tenant "$system" "early_eviction=${system#tierd-}"
        echo 100M >"$CGROUPS/$system/memory.high"
        start_workload "$system" size=84M hot=24M warm=24M warm_every=5
    done
    start_tierd
    wait_until 20 figures_are tierd-{fixed,adaptive}.heat_known=true
    measure_base_speeds "${tenants[@]}"
    for system in "${tenants[@]}"; do ask "$system" set size=200M grow_rate=1M; done
    measure_speeds 15 "${tenants[@]}"
    for system in "${tenants[@]}"; do
        read_memory "$system"
        record "Throughput / fixed" "$(relative_speed "$system" tierd-fixed)" '>= 0.99'
        record "Seconds stalled, by PSI" "$(ratio "${memory[stall_us]}" 1000000)"
        record "MiB in memory at the end" $((memory[current] / MIB))
    done
    stop_tierd
    remove_tenants
done
