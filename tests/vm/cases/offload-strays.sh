#!/bin/bash
# Offload's first steps spare what is used every 10 s, though the cold memory has hot pages strewn in it, as Redis's has.
# disks: 512M 512M,throttling.bps-write=4194304
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_on /dev/vdd
make_tenant store "${FAST[@]}"
# One page in 64 of the first 72 MiB is hot.
start_workload store size=87M hot=1152K stride=64 warm=15M passes=2
start_tierd
wait_until 90 memory_is store '<=' 19
holds_for 3 memory_is store '>=' 16
check compare 'pages read back' "$(refaults store)" '<=' 128
