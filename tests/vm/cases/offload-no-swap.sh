#!/bin/bash
# With no swap, cold file cache leaves memory and not just the local tier, and the log stays quiet.
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

for name in cache mapped anon; do make_tenant $name "${FASTER[@]}"; done
start_workload cache size=20M
in_cgroup cache dd if=/dev/zero of=/var/tmp/cache bs=1M count=80 conv=fsync status=none
start_workload mapped kind=file path=/var/tmp/mapped size=60M hot=12M offset=24M
start_workload anon size=40M hot=4M
start_tierd

wait_until 40 memory_is cache '<=' 26
wait_until 40 memory_is mapped '<=' 18
check for_each 'cache mapped' hot_local_is '>=' 95
check memory_is anon '>=' 40
check hot_local_is anon '>=' 100

dropped_agrees() {
    read_tenants
    read_memory cache
    near offloaded "${figure[cache.offloaded_bytes]}" $((80 * MIB - memory[file]))
}
wait_until 10 dropped_agrees
lines=$(grep -c 'anon:' "$OUT/tierd.log")
holds_for 2 figures_are swap_backend=none anon.offload_state=no_swap
check log_has 'anon: offload:' == 1
check log_has 'anon:' == "$lines"

# Cache that is read again is no longer offloaded.
write_policy cache cache
reload_tierd
in_cgroup cache dd if=/var/tmp/cache of=/dev/null bs=1M count=40 status=none
wait_until 20 dropped_agrees
check compare "offloaded MiB" $((${figure[cache.offloaded_bytes]} / MIB)) '<=' 41
