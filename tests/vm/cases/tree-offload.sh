#!/bin/bash
# A ban on swap or a memory.min, above a tenant or inside it, binds offload as its own would.
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_on_zram 400
for name in banned/a throttled/a capped/a kept/a pod; do make_tenant $name "${FASTER[@]}"; done
make_tenant mixed "${FASTER[@]}"
for name in pod/app mixed/{banned,capped,kept,free}; do make_cgroup "$name"; done
for name in banned pod/app mixed/banned; do set_cgroup $name memory.swap.max=0; done
set_cgroup throttled memory.swap.high=0
for name in capped mixed/capped; do set_cgroup $name memory.swap.max=12M; done
for name in kept mixed/kept; do set_cgroup $name memory.min=24M; done
start_workload banned/a kind=huge size=120M hot=24M
for name in throttled/a capped/a kept/a pod/app mixed/{banned,capped,kept,free}; do
    start_workload "$name" kind=huge size=40M hot=4M compressible=1
done
splits=$(vmstat thp_split_page)
start_tierd

wait_until 60 memory_is mixed/free '<=' 8
wait_until 20 for_each 'capped mixed/capped' swap_is '>=' 8
wait_until 20 for_each 'kept mixed/kept' memory_is '<=' 29
wait_until 10 figures_are {banned/a,throttled/a,pod,mixed}.offload_state=swap_max
holds_for 3 for_each 'kept mixed/kept' memory_is '>=' 24
check for_each 'banned throttled pod mixed/banned' swap_is == 0
check compare 'huge pages split' $(($(vmstat thp_split_page) - splits)) == 0
check compare 'refused swap-outs' "$(awk '{ sum += $2 } END { print sum }' \
    "$CGROUPS"/{banned,throttled,capped,pod,mixed}/memory.swap.events)" == 0
