#!/bin/bash
# The scan finds hot pages under five-level paging, below and above 47 bits of address.
# shape: five-level
# quick-kernel: 6.18
. tests/vm/lib.sh

for name in small high; do make_tenant "$name" upper_bound=50M; done
start_tierd
for name in small high; do start_workload "$name" "kind=$name" size=120M hot=30M offset=80M; done
settles for_each 'small high' placed_within_bound 50 90
for name in small high; do ask "$name" set offset=0; done
settles for_each 'small high' placed_within_bound 50 90
