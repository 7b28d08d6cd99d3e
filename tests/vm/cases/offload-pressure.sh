#!/bin/bash
# With one policy, a slower swap device gets less offload, since pressure holds it back.
# shape: one-node
# disks: 256M 256M 256M,throttling.iops-read=5 256M,throttling.bps-write=4194304
# quick-kernel: 6.18
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

# Sets offloaded_kib and stalled_ms, 12 s after the first step.
offload_to() {
    swap_on "$1"
    make_tenant web "${FAST[@]}" offload_pressure=20%
    # Every page is used in time, so each one has a price. `skew` scatters their order, or the price
    # would be due only when a sweep happens to reach what was evicted.
    start_workload web size=48M hot=8M warm=40M warm_every=60 skew=100
    start_tierd
    wait_until 20 swap_is web '>' 0
    holds_for 12 hot_local_is web '>=' 95
    read_memory web
    read_stall web io
    stalled_ms=$(((stall_us > memory[stall_us] ? stall_us : memory[stall_us]) / 1000))
    offloaded_kib=$(((memory[swap] - memory[swapcached]) / 1024))
    stop_tierd
    forget_tenant web
    swapoff "$1"
}

forget_tenant() {
    ask "$1" quit
    forget_workload "$1"
    remove_cgroup "$1"
}

offload_to /dev/vdd
fast_kib=$offloaded_kib
check compare "KiB offloaded to the fast disk" "$fast_kib" '>=' 8192
check compare "ms stalled, against 20%" "$stalled_ms" '<=' 2400
offload_to /dev/vdf
check compare "ms stalled on the slow disk" "$stalled_ms" '>=' 1000
check compare "KiB offloaded to the slow disk" "$offloaded_kib" '<=' $((fast_kib * 2 / 3))
