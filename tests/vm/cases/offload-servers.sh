#!/bin/bash
# One node and a disk: servers lose their cold memory and keep what they use every 10 s, whether
# it is shared, in no page table, or private beside busy sockets.
# packages: redis-server
# shape: one-node
# disks: 512M
# timeout: 300
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_on /dev/vdd
for name in mapped unmapped redis; do make_tenant $name "${FAST[@]}"; done
start_workload mapped kind=shared processes=2 size=60M hot=all
start_workload unmapped kind=shared size=60M hot=0
ask unmapped unmap
for name in mapped unmapped; do ask $name set hot=6M warm=6M passes=2; done
start_server redis redis size=60M hot=6M warm=6M compressible=1
ask redis-client set passes=10
pause 11
start_tierd
wait_until 120 for_each 'mapped unmapped' memory_is '<=' 20
wait_until 60 memory_is redis '<=' 30
pause 10
# Newer kernels' reclaim spares a shared page only from its second use on, so each may go once.
[[ $KERNEL == 6.1 || $KERNEL == 6.12 ]] && most=256 || most=$((12 * 256))
for name in mapped unmapped; do
    check compare "$name pages read back" "$(refaults $name)" '<=' "$most"
done
check compare 'redis pages read back' "$(refaults redis)" '<=' 256
