#!/bin/bash
# tierd's cost with 1 and with 10 GiB: one tenant of small pages must give up half of its local memory, and promote its hot 2%.
# shape: large
# timeout: 3600
. tests/bench/lib.sh
. tests/bench/lib/scale.sh

give_up_half() {
    # At both sizes, the last half and with it the hot set start on the slow node.
    leave_local_memory $(($1 / 2))
    fill_large "$1" "offset=$(($1 - $1 / 50))M"
    echo 0 >/proc/sys/vm/nr_hugepages
    place_large $(($(local_bytes large) / MIB / 2))
}
compare_sizes give_up_half
