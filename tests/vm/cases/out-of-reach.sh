#!/bin/bash
# Memory that no living cgroup or main thread leads to is placed and offloaded, with no swap for a
# tenant whose offload is off.
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_on_zram 400
for name in pod leaderless locked files; do make_tenant $name upper_bound=50M; done
for name in folders orphan; do make_tenant $name "${FASTER[@]}"; done
for name in pod/{job,web}; do make_cgroup "$name"; done

fill_cache pod/job /var/tmp/job 120
rmdir "$CGROUPS/pod/job"
start_workload pod/web size=20M
start_workload leaderless size=100M hot=20M offset=70M leaderless=1
start_workload locked kind=file path=/var/tmp/locked size=90M hot=20M offset=60M lock_all=1
fill_cache locked /var/tmp/idle 80
mkdir /var/tmp/files
in_cgroup files sh -c 'head -c 70M /dev/zero | split -b 128K - /var/tmp/files/ && sync'
start_workload files size=20M
start_workload orphan size=40M hot=8M leaderless=1 compressible=1
# The kernel remembers each name that was not there.
in_cgroup folders sh -c "seq -f /var/tmp/%0200g 40000 | xargs rm -f"
check compare 'MiB of folder cache' $(($(memory_stat folders slab_reclaimable) / MIB)) '>=' 14
start_tierd

all_placed() {
    placed_within_bound pod 50 90 pod/web && for_each 'leaderless locked files' placed_within_bound 50 90
}
settles all_placed
for name in leaderless locked; do ask $name set offset=0; done
settles all_placed
check compare 'MiB still cached' $(($(memory_stat pod file) / MIB)) '>=' 114
check for_each 'pod leaderless locked files' swap_is == 0

wait_until 30 memory_is folders '<=' 5
wait_until 40 memory_is orphan '<=' 14
