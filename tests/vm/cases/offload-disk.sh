#!/bin/bash
# Two tiers and swap on a disk: writes keep to the budget, and what is written is also freed.
# disks: 512M 512M,throttling.bps-write=4194304
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_on /dev/vdd
# 1 MiB a second.
write_host offload 'write_budget = 86400M/day'
make_tenant web "${FAST[@]}" upper_bound=50M
make_tenant reader "${FASTER[@]}"
start_workload web size=80M hot=16M offset=30M
start_workload reader size=30M hot=10M
in_cgroup reader dd if=/dev/zero of=/var/tmp/cache bs=1M count=20 conv=fsync status=none

written_kib() {
    local fields
    read -ra fields </sys/block/vdd/stat
    echo $((fields[6] / 2))
}

keeps_to_budget() {
    local written
    written=$(written_kib)
    read_clock
    compare "KiB written" $((written - written_before)) '<=' $(((now_ms - start_ms) * 1024 / 1000 + 512))
}

written_before=$(written_kib)
read_clock
start_ms=$now_ms
start_tierd
wait_until 20 for_each 'web reader' swap_is '>' 0
holds_for 4 keeps_to_budget
check compare "KiB written" $(($(written_kib) - written_before)) '>=' 3072
check for_each 'web reader' swap_is '>=' 1
wait_until 10 figures_are swap_backend=disk web.offload_state=write_budget

write_host offload
reload_tierd
# 70% of its cold 64 MiB.
wait_until 60 memory_is web '<=' 35
check hot_local_is web '>=' 95

# On 6.1, freeing the last written pages this fast demotes a few hot ones, which must come back.
write_policy web web "${FASTER[@]}" upper_bound=50M
reload_tierd
wait_until 30 memory_is web '<=' 20
wait_until 30 memory_is reader '<=' 16
wait_until 20 for_each 'web reader' hot_local_is '>=' 95

offloaded_agrees() {
    read_tenants
    read_memory web
    near offloaded "${figure[web.offloaded_bytes]}" $((80 * MIB - memory[anon])) &&
        same saved "${figure[web.saved_bytes]}" "${figure[web.offloaded_bytes]}"
}
wait_until 30 offloaded_agrees
