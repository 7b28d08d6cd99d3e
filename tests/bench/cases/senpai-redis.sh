#!/bin/bash
# Offload from Redis to a disk of 2,000 IOPS on one node, of 120 MiB of values: 12 hot, and 12 used every 10 s.
# packages: redis-server
# shape: one-node
# disks: 512M,throttling.iops-read=2000
# timeout: 1800
. tests/bench/lib.sh
. tests/bench/lib/senpai.sh

start_program() {
    start_server redis "$1" size=120M hot=12M warm=12M offset=36M compressible=1
}

swap_to disk
compare_with_senpai 96
