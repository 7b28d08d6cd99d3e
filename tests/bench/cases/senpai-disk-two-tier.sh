#!/bin/bash
# Offload to a disk of 2,000 IOPS on two tiers, of 120 MiB: 24 hot, and 24 used every 10 s.
# disks: 512M,throttling.iops-read=2000
# timeout: 1200
. tests/bench/lib.sh
. tests/bench/lib/senpai.sh

swap_to disk
compare_with_senpai 72
