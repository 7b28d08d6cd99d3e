#!/bin/bash
# Memory that nobody's protection claims goes by weight to the tenants that have hot pages for it.
# quick-kernel: 6.1
. tests/vm/lib.sh

make_tenant idle weight=1000
make_tenant light weight=100
make_tenant heavy weight=300
start_tierd
capacity=$(capacity_mib)
start_workload idle "size=$((capacity / 4))M" hot=0
start_workload light "size=$((capacity * 50 / 100))M"
start_workload heavy "size=$((capacity * 85 / 100))M"

shared_by_weight() {
    local_is heavy '>=' "$capacity" 71 && local_is light '>=' "$capacity" 23 &&
        local_is light '<=' "$capacity" 28
}
settles shared_by_weight
check local_is idle '<=' "$capacity" 5
