#!/bin/bash
# Unused protection is lent to a large tenant and comes back when needed. memory.low backs it up.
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

# Multi-gen LRU does not honour memory.low when it demotes, so the kernel's part is shown without it.
echo n >/sys/kernel/mm/lru_gen/enabled
kill -STOP "$tierd_pid"
before=$(($(local_bytes a) / MIB))
make_cgroup intruder
start_workload intruder kind=bound node=0 size=80M
check local_is a '<=' $((before - 30))
check local_is c '>=' "$small" 97
kill -CONT "$tierd_pid"
