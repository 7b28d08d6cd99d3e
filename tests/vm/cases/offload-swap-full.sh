#!/bin/bash
# Offload stops at the swap reserve. When others fill the rest, it says so, and kills nobody.
# shape: one-node
# disks: 256M 256M 256M,throttling.iops-read=5 256M,throttling.bps-write=4194304
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_free_is() {
    local size used
    { read -r _ && read -r _ _ size used _; } </proc/swaps
    compare "free swap KiB" $((size - used)) "$1" "$2"
}

swap_on /dev/vdd 64
write_host offload 'swap_reserve = 25%'
make_tenant first "${FASTER[@]}"
make_tenant second "${FASTER[@]}"
make_cgroup filler
start_workload first size=60M hot=4M
start_workload second size=60M hot=4M kind=huge
start_workload filler size=40M hot=1M
start_tierd

wait_until 30 figures_are first.offload_state=swap_full second.offload_state=swap_full
# The reserve is 16 MiB, and the kernel may go past a request by a huge page for each tenant.
holds_for 2 swap_free_is '>=' $((12 * 1024))
check swap_free_is '<=' $((17 * 1024))

# File cache can still go, and takes no swap with it, even if it is dirty for a few steps.
in_cgroup second dd if=/dev/zero of=/var/tmp/cache bs=1M count=30 status=none
holds_for 4 swap_free_is '>=' $((12 * 1024))
in_cgroup second sync /var/tmp/cache
cache_is_gone() {
    read_memory second
    compare "cache KiB" $((memory[file] / 1024)) '<=' 4096
}
wait_until 30 cache_is_gone
check swap_free_is '>=' $((12 * 1024))

echo 30M 2>/dev/null >"$CGROUPS/filler/memory.reclaim" || true
check swap_free_is '<=' 2048
# It grows into the zone of early eviction, where there is now nothing to be done for it.
read_memory first
echo $((memory[current] + 42 * MIB)) >"$CGROUPS/first/memory.max"
ask first set size=100M
ask first grow
# A PSI trigger comes up to 4 s after the stall, and rightly changes the state.
has_stopped_stalling() {
    local before
    read_stall first
    before=$stall_us
    pause 5
    read_stall first
    compare "µs stalled in 5 s" $((stall_us - before)) == 0
}
wait_until 30 has_stopped_stalling
wait_until 20 figures_are first.offload_state=swap_full first.activity=settled
evicted=${figure[first.evicted_bytes]}
lines=$(grep -c 'first:' "$OUT/tierd.log")
holds_for 3 figures_are first.offload_state=swap_full first.activity=settled "first.evicted_bytes=$evicted"
check for_each 'first second filler' was_not_killed
# One more may say that it has settled.
check log_has 'first:' '<=' $((lines + 1))
check log_has 'swap_reserve' '>=' 2

# Offload goes on once there is room again.
echo max >"$CGROUPS/first/memory.max"
read_memory first
swap_on /dev/vde
wait_until 20 swap_is first '>=' $((memory[swap] / MIB + 8))
