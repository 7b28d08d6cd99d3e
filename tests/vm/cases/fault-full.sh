#!/bin/bash
# With the slow node full, both full, or the slow node taken offline, tierd backs off, says why,
# and causes no OOM kill.
# shape: late-node
# boot: alone
# needs: build/asan/tierd
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/faults.sh

# Huge pages take memory at once, where filling it would take long. reserve NODE LEAVE_MIB
reserve() {
    local file=/sys/devices/system/node/node$1/hugepages/hugepages-2048kB/nr_hugepages more
    more=$((($(node_free_mib "$1") - $2) / 2))
    ((more <= 0)) || echo $(($(<"$file") + more)) >"$file"
}

# Moved or failed, by move_pages. kswapd's own demotion is not tierd's doing.
pages_tried() {
    awk '$2 == "reason:" && $3 == 3 { sum = $8 + $10 } END { print sum + 0 }' "$migrate_event/hist"
}

backs_off() {
    compare 'pages tried since' $(($(pages_tried) - tried)) '<=' $((16 * 256)) &&
        compare 'OOM kills' "$(vmstat oom_kill)" == 0
}

start_counting() {
    tried=$(pages_tried)
}

online_slow_nodes
make_tenant web upper_bound=32M
make_tenant big lower_protection=100M
count_moves
echo 2 >/proc/sys/kernel/numa_balancing
reserve 1 48
start_workload web size=160M hot=8M offset=150M
TIERD=build/asan/tierd start_tierd

say 'The slow node is full'
POLL=1 wait_until "$SETTLE" obstacles_are web=slow_full
wait_until 10 log_has 'web: .*no slow node has room'
check slow_is web '>=' 24
start_counting
check compare 'pages tried' "$tried" '>=' $((24 * 256))
holds_for 3 backs_off

say 'Both are full'
reserve 0 120
start_workload big size=112M hot=8M
# Freed pages wait on the CPU's own lists, and show as free only later.
both_full() {
    reserve 0 8
    compare 'free MiB on both' $(($(node_free_mib 0) + $(node_free_mib 1))) '<=' 32
}
wait_until 10 both_full
start_counting
holds_for 5 backs_off
check tenant_says web .obstacle slow_full
check kept_its_tick

say 'There is room again'
echo 0 >/proc/sys/vm/nr_hugepages
wait_until 45 placed_within_bound web 32 90

say 'The slow node goes offline, with pages on it and on their way'
ask web set shift=16M every=1
for block in /sys/devices/system/node/node1/memory[0-9]*; do
    POLL=0.1 wait_until 20 eval "echo offline >$block/state" >/dev/null
done
check slow_is web == 0
wait_until 10 log_has 'there is no slow tier'
wait_until 10 grep -qx 2 /proc/sys/kernel/numa_balancing
start_counting
holds_for 2 backs_off

say 'It comes back'
ask web set shift=0
for block in /sys/devices/system/node/node1/memory[0-9]*; do echo online_movable >"$block/state"; done
wait_until "$SETTLE" placed_within_bound web 32 90
check same numa_balancing "$(</proc/sys/kernel/numa_balancing)" 0
check compare 'OOM kills' "$(vmstat oom_kill)" == 0
