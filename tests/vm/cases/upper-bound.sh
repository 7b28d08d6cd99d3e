#!/bin/bash
# Under an upper bound the hot set stays local, wherever it lies, in small and in huge pages.
# quick-kernel: 6.18
. tests/vm/lib.sh

tenants='small huge scattered'
for name in $tenants; do make_tenant "$name" upper_bound=80M; done
start_tierd
start_workload small size=180M hot=48M offset=132M
start_workload huge size=180M hot=48M offset=66M kind=huge
start_workload scattered size=180M hot=36M stride=5
check compare "huge pages, MiB" $(($(memory_stat huge anon_thp) / MIB)) '>=' 160
settles for_each "$tenants" placed_within_bound 80 90

ask small set offset=0
ask huge set offset=132M
ask scattered set offset=8K
settles for_each "$tenants" placed_within_bound 80 90
check compare "huge pages left whole, MiB" $(($(memory_stat huge anon_thp) / MIB)) '>=' 160
wait_until 15 usage_agrees small huge scattered
