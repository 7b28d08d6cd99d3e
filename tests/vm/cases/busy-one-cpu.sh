#!/bin/bash
# A busy program's busiest huge pages are found, and followed, on a CPU that it shares with tierd.
# quick-kernel: 6.18
. tests/vm/lib.sh

make_tenant busy upper_bound=100M
start_tierd
place_busy kind=huge skew=90
ask busy set offset=80M
POLL=2 wait_until 50 placed_within_bound busy 100 90
