#!/bin/bash
# A growing tenant is reclaimed ahead of memory.high or memory.max, and so is never blocked. Blocking
# is counted, and the room that is left sets the urgency.
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_on_zram 400
for name in high max floor still half roomy; do make_tenant $name; done
make_tenant off early_eviction=off
for name in high off; do echo 100M >"$CGROUPS/$name/memory.high"; done
echo 100M >"$CGROUPS/max/memory.max"
echo 50M | tee "$CGROUPS"/floor/memory.{min,max} >/dev/null
for name in still half roomy; do start_workload $name size=10M hot=1M; done
echo 11M >"$CGROUPS/still/memory.max"
echo 16M >"$CGROUPS/half/memory.max"
for name in high max off; do start_workload $name size=82M hot=16M offset=20M compressible=1; done
start_workload floor size=30M hot=2M
start_tierd
wait_until 20 figures_are {high,max,floor}.heat_known=true
check figures_are still.urgency=2 high.urgency=3 half.urgency=5 roomy.urgency=7 urgency=2 \
    high.evict_threshold_bytes=$((95 * MIB)) off.evict_threshold_bytes=null

ask floor set size=49M grow_rate=3M
# By turns: a slow host's emulated CPU compresses only about 5 MiB a second.
for name in high max off; do
    ask $name set size=106M grow_rate=3M
    [[ $name != off ]] || wait_until 30 figures_are off.urgency=1 urgency=1
    ask $name grow
done
ask floor grow

check compare "times at memory.high" "$(limit_events high)" == 0
check compare "times at memory.max" "$(limit_events max)" == 0
check compare "times at the limit with early eviction off" "$(limit_events off)" '>' 0
wait_until 10 for_each 'high max' memory_is '<=' 96
check for_each 'high max' hot_local_is '>=' 95
check for_each 'still half roomy floor' swap_is == 0

check figures_are {high,max}.reclaim_stalls=0 off.evicted_bytes=0
check compare "stalls" "${figure[off.reclaim_stalls]}" '>' 0
# PSI counts the same reclaim, and refaults and throttling besides.
read_stall off
check compare "µs blocked" "${figure[off.reclaim_stall_us]}" '>=' $((stall_us / 4))
check compare "µs blocked" "${figure[off.reclaim_stall_us]}" '<=' $((stall_us * 5 / 4))
wait_until 10 figures_are off.urgency=2

write_host eviction 'time_map = 1s,2s,5s,10s,10min'
reload_tierd
wait_until 10 figures_are still.urgency=7
echo 400M >"$CGROUPS/half/memory.max"
ask half set size=200M grow_rate=4M
wait_until 10 figures_are half.urgency=6

say 'A file that is written at full speed, and just fits'
make_tenant file
set_cgroup file memory.max=42M
reload_tierd
fill_cache file /var/tmp/file 40
holds_for 3 memory_is file '>=' 36

# The last check of their data would otherwise go through swap again and again.
for name in high max off; do echo max | tee "$CGROUPS/$name"/memory.{high,max} >/dev/null; done
