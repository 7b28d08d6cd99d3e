#!/bin/bash
# Cache from before tierd started, of files that nobody opens again, leaves before cache in use.
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

# The cache in use is the oldest, and has been read least, so the kernel's reclaim would take it first.
for name in placed offloaded; do
    make_tenant $name
    start_workload $name kind=read path=/var/tmp/$name size=40M hot=0
    for file in {1..8}; do fill_cache $name "/var/tmp/$name-$file" 15; done
    in_cgroup $name sh -c "for _ in 1 2 3 4 5 6 7 8; do cat /var/tmp/$name-*; done >/dev/null"
done
start_tierd
for name in placed offloaded; do ask $name set hot=40M passes=0.5; done
wait_until 30 for_each 'placed offloaded' tenant_is .hot_local_bytes '>=' $((36 * MIB))
pause 4

make_tenant placed upper_bound=60M
make_tenant offloaded "${FASTER[@]}"
reload_tierd
settles local_is placed '<=' 60 102
check hot_local_is placed '>=' 95
check tenant_is placed .promoted_bytes '<=' $((2 * MIB))
wait_until 40 memory_is offloaded '<=' 50
check compare 'pages read back' "$(memory_stat offloaded workingset_refault_file)" '<=' 256
