#!/bin/bash
# Offload to zswap before a disk on two tiers, of 120 MiB: 24 hot, and 24 used every 10 s.
# disks: 512M,throttling.iops-read=2000
# timeout: 1200
. tests/bench/lib.sh
. tests/bench/lib/senpai.sh

swap_to zswap
compare_with_senpai 72
