#!/bin/bash
# Shared memory that no process has in its page tables, as a database's often is, gives way to what is used.
# quick-kernel: 7.x
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

make_tenant db
start_workload db kind=shared size=240M hot=0
ask db unmap
make_tenant db upper_bound=100M
swap_on_zram 256
start_tierd
settles local_is db '<=' 100 102
for offset in 0 90 180; do
    ask db set hot=60M "offset=${offset}M"
    POLL=2 wait_until 40 placed_within_bound db 100 90
    ask db unmap
done
check swap_is db '<=' 1
