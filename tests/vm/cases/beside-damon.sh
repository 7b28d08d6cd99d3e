#!/bin/bash
# DAMON clears accessed bits too, and heat stays right: beside DAMON_STAT where the kernel has it, and
# at that module's shortest interval.
# quick-kernel: 6.18
. tests/vm/lib.sh

kdamond=/sys/kernel/mm/damon/admin/kdamonds/0

stop_kdamond() {
    echo off >"$kdamond/state"
    echo 0 >"${kdamond%/*}/nr_kdamonds"
}

start_kdamond() {
    local context=$kdamond/contexts/0
    stop_damon_stat
    echo 1 >"${kdamond%/*}/nr_kdamonds"
    echo 1 >"$kdamond/contexts/nr_contexts"
    echo paddr >"$context/operations"
    echo 1 >"$context/targets/nr_targets"
    echo 1 >"$context/targets/0/regions/nr_regions"
    echo $((6 << 30)) >"$context/targets/0/regions/0/end"
    echo 200 >"$context/monitoring_attrs/nr_regions/min"
    echo on >"$kdamond/state"
    at_exit stop_kdamond
}

follows_hot_sets() {
    local kind
    for kind in huge small; do
        make_cgroup "$kind"
        start_workload "$kind" "kind=$kind" size=160M hot=40M offset=120M
    done
    wait_until 40 for_each 'huge small' placed_within_bound 50 90
    for kind in huge small; do ask "$kind" set offset=0; done
    wait_until 40 for_each 'huge small' placed_within_bound 50 90
    wait_until 20 for_each 'huge small' tenant_is '.hot_local_bytes // 0' '>=' $((36 * MIB))
    for kind in huge small; do remove_cgroup "$kind"; done
}

for kind in huge small; do make_tenant "$kind" upper_bound=50M; done
start_tierd
[[ ! -f $DAMON_STAT ]] || echo Y >"$DAMON_STAT"
follows_hot_sets
[[ ! -f $DAMON_STAT ]] || check same DAMON_STAT "$(<"$DAMON_STAT")" Y
# Debian builds 6.1 without DAMON.
if [[ $KERNEL != 6.1 ]]; then
    start_kdamond
    follows_hot_sets
fi
