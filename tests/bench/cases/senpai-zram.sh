#!/bin/bash
# Offload to zram on one node, of 120 MiB: 24 hot, and 24 used every 10 s.
# shape: one-node
# timeout: 1200
. tests/bench/lib.sh
. tests/bench/lib/senpai.sh

swap_to zram
compare_with_senpai 72
