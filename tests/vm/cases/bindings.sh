#!/bin/bash
# No page goes to a node that a thread's policy, a file's policy or a cpuset inside the tenant rules
# out: not for a bound, for offload, or by the kernel's reclaim at a limit.
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

mkdir -p /mnt
mount -t tmpfs -o mpol=bind:0 tmpfs /mnt
at_exit umount -l /mnt
for name in thread tmpfs pod vacant; do make_tenant $name upper_bound=16M; done
make_tenant offloads "${FASTER[@]}"
make_tenant limited early_eviction=off
for name in pod/{tied,free}; do make_cgroup "$name"; done
for name in pod/tied offloads limited vacant; do set_cgroup $name cpuset.mems=0; done
set_cgroup limited memory.max=40M
start_tierd

start_workload thread size=40M hot=4M bound_thread=1 node=0
start_workload tmpfs kind=file path=/mnt/mapped size=24M hot=4M
fill_cache tmpfs /mnt/unmapped 24
fill_cache pod/tied /var/tmp/tied 32
start_workload pod/free size=40M hot=8M
fill_cache vacant /var/tmp/vacant 20
fill_cache offloads /var/tmp/offloads 40
start_workload limited size=20M hot=4M
fill_cache limited /var/tmp/limited 100

POLL=1 wait_until "$SETTLE" figures_are {thread,tmpfs}.obstacle=unmovable {pod,vacant}.obstacle=cpuset
# The bound cannot be met, so what is in use stays, and only that.
settles placed_within_bound pod/free 10 90
wait_until 30 memory_is offloads '<=' 8
check compare 'times at the limit' "$(limit_events limited)" '>' 0
check for_each 'thread pod/tied offloads limited vacant' slow_is == 0
check compare 'tmpfs KiB on the slow node' "$(awk -F= '/^shmem / { print $NF / 1024 }' \
    "$CGROUPS/tmpfs/memory.numa_stat")" '<=' 4 # the workload's own
check tenant_is offloads .demoted_bytes == 0
