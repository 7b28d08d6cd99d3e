#!/bin/bash
# Offload at 5% a second to zram on one node, by tierd and by memory.reclaim alone.
# shape: one-node
# timeout: 600
. tests/bench/lib.sh
. tests/bench/lib/reclaim.sh

compare_with_reclaim reclaim reclaim-unscanned
