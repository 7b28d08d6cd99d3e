#!/bin/bash
# Two tiers and zram: cold memory leaves within each limit, hot memory stays local, the figures are
# the kernel's, and a tenant that wakes gets its memory back.
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_on_zram 600
# Emulated scans are dear, and would be spaced out for longer than this test runs.
write_host placement 'scan_cpu = 100%'
make_tenant web "${FAST[@]}" upper_bound=70M
make_tenant floor "${FASTER[@]}"
make_tenant capped "${FASTER[@]}"
make_tenant huge "${FASTER[@]}"
make_tenant shared "${FASTER[@]}"
make_tenant off
echo 140M >"$CGROUPS/web/memory.max"
echo 14M >"$CGROUPS/floor/memory.min"
echo 8M >"$CGROUPS/capped/memory.swap.max"

start_workload web size=100M hot=20M offset=40M compressible=1
start_workload floor size=20M hot=2M compressible=1
start_workload capped size=16M hot=2M compressible=1
start_workload huge size=24M hot=4M kind=huge compressible=1
start_workload shared size=24M hot=4M kind=shared processes=2 compressible=1
start_workload off size=30M hot=4M warm=10M warm_every=6
start_tierd

# 70% of its cold 80 MiB.
wait_until 60 memory_is web '<=' 44
check hot_local_is web '>=' 95
write_policy web web "${FASTER[@]}" upper_bound=70M
reload_tierd
wait_until 40 figures_are swap_backend=zram web.offload_state=nothing_cold \
    floor.offload_state=memory_min capped.offload_state=swap_max off.offload_state=off
check hot_local_is web '>=' 95
check memory_is web '<=' 23
wait_until 30 for_each 'huge shared' memory_is '<=' 10
wait_until 20 hot_local_is huge '>=' 95
# One process asks where the pages are, and no longer maps those that only the other has read back.
shared_is_local() {
    ask shared placement
    compare "mapped hot set local, per mille" \
        $((reply[hot_local_bytes] * 1000 / (reply[hot_bytes] - reply[hot_absent_bytes]))) '>=' 950 &&
        local_is shared '>=' 4 95
}
wait_until 20 shared_is_local
check memory_is floor '>=' 13
check memory_is floor '<=' 15
check swap_is capped '>=' 7
check swap_is capped '<=' 8
check swap_is off == 0

# What is touched every 6 s belongs to the working set, and what is never touched does not.
working_set_agrees() {
    read_tenants
    near "working set" "${figure[off.working_set_bytes]}" $((14 * MIB))
}
wait_until 40 working_set_agrees

web_agrees() {
    local stored compressed
    read_tenants
    read_memory web
    read -r stored _ compressed _ </sys/block/zram0/mm_stat
    near offloaded "${figure[web.offloaded_bytes]}" "${memory[swap]}" &&
        near saved "${figure[web.saved_bytes]}" $((memory[swap] - memory[swap] * (compressed / 1024) / (stored / 1024))) &&
        near evicted "${figure[web.evicted_bytes]}" $((memory[swap] + memory[workingset_refault_anon] * 4096))
}
wait_until 10 web_agrees

pressure_is_low() {
    read_memory web
    pause 2
    read_stall web
    compare "µs stalled in 2 s, against 0.1%" $((stall_us - memory[stall_us])) '<=' 2000
}
wait_until 20 pressure_is_low

refaults=$(tenant_status web .refaults) swapped_in=$(vmstat pswpin)
ask web set hot=all
ask web wake
check was_not_killed web
wait_until 20 memory_is web '>=' 100
# Against the host's count, since the multi-gen LRU's leaves out pages that come back to another
# node. Offload goes on meanwhile, so more may come back than was in swap.
refaults_agree() {
    local since=$(($(tenant_status web .refaults) - refaults))
    near refaults $((since * 4096)) $((($(vmstat pswpin) - swapped_in) * 4096)) &&
        compare "refaulted KiB" $((since * 4)) '>=' $((memory[swap] / 1024 - 2048))
}
wait_until 10 refaults_agree
