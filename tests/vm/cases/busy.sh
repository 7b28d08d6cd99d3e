#!/bin/bash
# A program that never sleeps touches all its pages every second. Its busiest still end up local.
# shape: parallel
# quick-kernel: 7.x
. tests/vm/lib.sh

make_tenant busy upper_bound=100M
start_tierd
place_busy kind=huge skew=90
stop_workload busy
place_busy skew=80
