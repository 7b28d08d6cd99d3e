#!/bin/bash
# Offload to a disk of 2,000 IOPS on one node, of 276 MiB: 48 hot, and 48 used every 10 s, which come first.
# shape: one-node
# disks: 512M,throttling.iops-read=2000
# timeout: 1200
. tests/bench/lib.sh
. tests/bench/lib/senpai.sh

start_program() {
    start_workload "$1" size=276M hot=48M warm=48M compressible=1
}

swap_to disk
compare_with_senpai 180
