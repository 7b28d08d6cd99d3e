#!/bin/bash
# A burst wakes the loop. strict_bound slows the allocator, but not once tierd has died.
# quick-kernel: none
. tests/vm/lib.sh

make_tenant lax upper_bound=100M
make_tenant strict upper_bound=100M strict_bound=on
start_tierd

run_burst lax
say "without strict_bound, the peak was $((reply[peak_local_bytes] / MIB)) MiB"
settles local_is lax '<=' 100 102
check status_says '"\(.daemon.charge_wakeups > 0) \(.tenants[0].strict_delay_us)"' 'true 0'
remove_cgroup lax

run_burst strict
check compare "peak MiB" $((reply[peak_local_bytes] / MIB)) '<=' 115
settles local_is strict '<=' 100 102
check tenant_is strict .strict_delay_us '>' 0

# One task that waits in the hook must not let another on its CPU pass.
make_tenant pair upper_bound=40M strict_bound=on
reload_tierd
for name in pair:{a,b}; do start_workload "$name" size=4M hot=0; done
for name in pair:{a,b}; do ask "$name" set size=80M; done
for name in pair:{a,b}; do
    ask "$name" grow
    ask "$name" report
    check compare "peak MiB" $((reply[peak_local_bytes] / MIB)) '<=' 65
done
remove_cgroup pair

# With nobody left to demote, an allocator that was still held back would never get there.
ask strict set size=700M
kill_tierd
ANSWER_LIMIT=20 ask strict grow
check local_is strict '>=' 300
