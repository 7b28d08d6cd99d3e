#!/bin/bash
# A reading that is wrong with no error is caught, at the start or later. The kernel then gets its
# tiering back, and the status, the log and the metrics say so.
# quick-kernel: 7.x
. tests/vm/lib.sh
. tests/vm/lib/btf.sh
. tests/vm/lib/doctor.sh

echo 1 >/proc/sys/kernel/numa_balancing
write_host metrics "textfile = /tmp/tierd.prom"
make_tenant web lower_protection=20M upper_bound=40M
start_workload web size=120M hot=20M

say "Another field is taken for a page's cgroup"
rename_in_btf memcg_data=gone mlock_count=memcg_data
start_tierd
check features_off_are frames=wrong_reading \
    {heat,flushes,cache_heat,moves,placement,strict_bound,refaults}=needs_another
check log_has 'frames is off.*reading is wrong.*\(read cgroup [0-9]+ for a page of [0-9]+\)' == 1
check doctor_finds 1 '^WARN +frames .*reading is wrong' '^FAIL +placement'
holds_for 3 slow_is web == 0
check tiering_is 1 false
stop_tierd

say "The multi-gen LRU's pages are overlooked, from the start"
rename_in_btf lrugen=gone
echo y >/sys/kernel/mm/lru_gen/enabled
start_tierd
check tiering_is 1 false
wait_until 20 features_off_are usage=wrong_reading {placement,strict_bound}=needs_another
check tiering_is 1 false
stop_tierd

say 'The same, from when it is turned on'
: >"$OUT/tierd.log"
echo n >/sys/kernel/mm/lru_gen/enabled
start_tierd
settles local_is web '<=' 40 102
check features_off_are
check tiering_is 0 true
check compare memory.low "$(<"$CGROUPS/web/memory.low")" '>' 0
echo y >/sys/kernel/mm/lru_gen/enabled
wait_until 40 features_off_are usage=wrong_reading {placement,strict_bound}=needs_another
wait_until 10 tiering_is 1 false
wait_until 10 grep -qx 0 "$CGROUPS/web/memory.low"
check log_has "usage is off.*reading is wrong.*memory.numa_stat's" == 1
check grep -q '^Warning: placement is off' <(tierctl status)
wait_until 40 grep -qx 'tierd_feature_info{feature="usage",state="wrong_reading"} 1' /tmp/tierd.prom
wait_until 10 usage_agrees web
start_workload web:more size=60M hot=0
holds_for 4 local_is web '>=' 95
