#!/bin/bash
# A small hot set of a busy process with a CPU of its own never leaves the TLB, and is still found.
# shape: two-cpus
# quick-kernel: 6.12
. tests/vm/lib.sh

# Only the tenant may run on CPU 1, as a switch to any other process would flush its TLB.
taskset -pc 0 $$ >/dev/null
start_tierd
# Each way in which accessed bits are cleared; then with no mapping that takes advice, and with other
# flushes going on.
for settings in kind=small kind=locked 'kind=locked lock_all=1' 'kind=locked flushing=1'; do
    say "$settings"
    make_tenant web upper_bound=4M
    echo 1 >"$CGROUPS/web/cpuset.cpus"
    reload_tierd
    # shellcheck disable=SC2086 # one setting a word
    start_workload web size=12M hot=512K offset=11M $settings passes=inf
    for offset in 0 5M; do
        ask web set "offset=$offset"
        wait_until "$SETTLE" placed_within_bound web 4 90
    done
    remove_cgroup web
done
