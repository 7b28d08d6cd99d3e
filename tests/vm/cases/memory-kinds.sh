#!/bin/bash
# Bounds hold and hot sets are local for each kind of memory that applications use.
# quick-kernel: none
. tests/vm/lib.sh

declare -A kinds=(
    [shared]='kind=shared processes=4'
    [forked]='kind=cow processes=3'
    [locked]='kind=locked'
    [mapped]='kind=file path=/var/tmp/data'
    [sparse]='kind=sparse'
    [crowd]='kind=shared processes=8 threads=8'
)

for name in "${!kinds[@]}"; do make_tenant "$name" upper_bound=40M; done
start_tierd
for name in "${!kinds[@]}"; do
    # shellcheck disable=SC2086 # one setting a word
    start_workload "$name" size=90M hot=24M offset=60M ${kinds[$name]}
done
settles for_each "${!kinds[*]}" placed_within_bound 40 80

# No placement made without knowing the heat can suit both hot sets.
for name in "${!kinds[@]}"; do ask "$name" set offset=0; done
settles for_each "${!kinds[*]}" placed_within_bound 40 80
