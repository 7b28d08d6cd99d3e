#!/bin/bash
# Real NBD swap over a congested switch: a blocked tenant's pages travel in the most urgent queue.
# shape: one-node
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/network.sh

queue_is() {
    compare "bytes through queue P$1" "$(queue_bytes "$1")" "$2" "$3"
}

make_network
shape_switch
start_nbd_swap
make_tenant app
echo 12M >"$CGROUPS/app/memory.high"
write_host network "swap_target = $STORAGE:$NBD_PORT"
start_tierd
congest 2
check status_says '"P\(.urgency) \(.dscp)"' 'P7 0'
check queue_is 1 == 0

# All of it is hot and it does not fit, so it stays blocked until the limit is lifted.
spawn_workload app size=20M
wait_until 60 status_says '"P\(.urgency) \(.dscp)"' 'P1 46'
wait_until 60 queue_is 1 '>=' $((4 * MIB))
echo max >"$CGROUPS/app/memory.high"
await_workload app

# The bulk flows go to the same host. Had they been marked, P1 would hold more than swap wrote.
relieve
wait_until 30 grep -qE '^ *0 +0$' /sys/block/nbd0/inflight
urgent=$(queue_bytes 1)
check swap_written_is '>=' $((urgent * 9 / 10))

remove_cgroup app
wait_until 30 status_says '"P\(.urgency) \(.dscp)"' 'P7 0'
