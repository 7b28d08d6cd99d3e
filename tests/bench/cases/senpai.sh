#!/bin/bash
# Offload to zram on one node, of 120 MiB: 24 hot, and 24 used every 10 s.
# shape: one-node
# timeout: 900
. tests/bench/lib.sh
. tests/bench/lib/senpai.sh

swap_on_zram 512
compare_with_senpai size=120M hot=24M warm=24M offset=36M compressible=1
