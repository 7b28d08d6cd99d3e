#!/bin/bash
# Offload to a disk of 2,000 IOPS on one node, of 120 MiB: 24 hot, and 24 used every 10 s.
# shape: one-node
# disks: 512M,throttling.iops-read=2000
# timeout: 900
. tests/bench/lib.sh
. tests/bench/lib/senpai.sh

swap_on /dev/vdd
compare_with_senpai size=120M hot=24M warm=24M offset=36M compressible=1
