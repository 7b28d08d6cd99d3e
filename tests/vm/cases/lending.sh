#!/bin/bash
# Unused protection is lent to a large tenant and comes back when needed. memory.low backs it up.
# quick-kernel: none
. tests/vm/lib.sh

start_tierd
capacity=$(capacity_mib)
make_paper_tenants "$capacity"
small=$((capacity * 50 / 256))
start_workload a "size=$((capacity * 90 / 100))M"
start_workload b "size=${small}M"
start_workload c "size=${small}M"

lent() {
    for_each 'b c' local_is '>=' "$small" 97 && local_is a '>=' $((capacity - 2 * small)) 98
}
settles lent

ask b set "size=${protection}M"
ask b grow
returned() {
    local_is b '>=' "$protection" 98 && local_is c '>=' "$small" 97
}
settles returned

# The kernel compares memory.low with the usage of all tiers together.
backstop_is_set() {
    near "a's memory.low" "$(<"$CGROUPS/a/memory.low")" $((protection * MIB + $(slow_bytes a)))
}
wait_until 10 backstop_is_set

kernel_demotions() {
    echo $(($(vmstat pgdemote_kswapd) + $(vmstat pgdemote_direct)))
}

# Multi-gen LRU does not honour memory.low when it demotes, so the kernel's part is shown without it.
echo n >/sys/kernel/mm/lru_gen/enabled
kill -STOP "$tierd_pid"
demotions=$(kernel_demotions)
# An intruder forces reclaim on the local node. Idle, c would be the first to lose its pages.
ask c set hot=0
make_cgroup intruder
start_workload intruder kind=bound node=0 size=80M
check compare "pages that the kernel demoted" $(($(kernel_demotions) - demotions)) '>=' $((30 * 256))
check returned
kill -CONT "$tierd_pid"
