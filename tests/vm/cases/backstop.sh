#!/bin/bash
# The kernel's reclaim does not demote a cgroup that is at its limit, which would stall it. It still
# makes room for a program that is tied to a full node, and does not swap when it was to demote.
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

demoted_by_reclaim() {
    awk '/^pgdemote_/ { sum += $2 } END { print sum }' /proc/vmstat
}

start_tierd
say 'At memory.high, with no swap, in a tenant and outside one'
make_tenant high
make_cgroup unmatched
reload_tierd
before=$(demoted_by_reclaim)
for name in high unmatched; do
    set_cgroup $name memory.high=100M
    start_workload $name size=80M hot=8M
    ask $name set size=101M grow_rate=16M
    ask $name grow
    check compare 'times at the limit' "$(limit_events $name)" '>' 0
done
check compare 'pages demoted by reclaim' $(($(demoted_by_reclaim) - before)) == 0
remove_cgroup unmatched

say 'Beside that, programs that are tied to the full local node'
make_tenant big
reload_tierd
start_workload big "size=$(($(capacity_mib) + 30))M" hot=8M
for how in cpuset mbind; do
    make_cgroup tied
    [[ $how == mbind ]] || set_cgroup tied cpuset.mems=0
    start_workload tied size=100M hot=1M node=0 "kind=$([[ $how == mbind ]] && echo bound || echo huge)"
    # Reclaim may have demoted some of its own pages, which is better than a kill. They come back.
    ask tied set hot=all passes=0
    wait_until "$SETTLE" hot_local_is tied == 100
    [[ $how == mbind ]] || wait_until "$SETTLE" slow_is tied == 0
    remove_cgroup tied
    migrate_workload big 1 0 || true
done
check compare 'OOM kills' "$(vmstat oom_kill)" == 0
discard_workloads

say 'A deleted file of tmpfs, which only reclaim reaches, and a slow node full of cache'
swap_on_zram 256
numactl --membind=1 dd if=/dev/zero of=/var/tmp/filler bs=1M count=96 conv=fsync status=none
huge_pages=/sys/devices/system/node/node1/hugepages/hugepages-2048kB/nr_hugepages
echo $(($(node_free_mib 1) / 2)) >$huge_pages
make_cgroup deleted
fill_cache deleted /dev/shm/deleted 64
exec {deleted}</dev/shm/deleted
rm /dev/shm/deleted
make_tenant deleted upper_bound=16M
reload_tierd
holds_for 6 swap_is deleted == 0
echo 0 >$huge_pages
# 6.1 has the multi-gen LRU off, and so no way to demote that would not also swap.
if [[ $KERNEL == 6.1 ]]; then
    wait_until 10 tenant_says deleted .obstacle unmovable
else
    wait_until 40 local_is deleted '<=' 16 102
fi
check swap_is deleted == 0
exec {deleted}<&-
