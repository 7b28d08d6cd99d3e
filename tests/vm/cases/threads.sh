#!/bin/bash
# The loop and its workers, on two CPUs that run at once, give ThreadSanitizer nothing to report.
# shape: parallel
# needs: build/tsan/tierd
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/faults.sh
. tests/vm/lib/swap.sh

swap_on_zram 256
for name in small huge shared; do make_tenant "$name" upper_bound=24M; done
make_tenant idle "${FASTER[@]}"
make_tenant locked upper_bound=8M
make_cgroup short/stays
write_policy short 'short/*' upper_bound=1M offload=on
write_host metrics 'textfile = /run/tierd.prom'

start_workload small size=48M hot=12M offset=36M
start_workload huge size=48M hot=12M offset=36M kind=huge
start_workload shared size=48M hot=12M offset=36M kind=shared processes=2
start_workload idle size=48M hot=4M
stall_device locked rbps
start_mischief locked hold-lock "$device" $((16 * 1024))
TIERD=build/tsan/tierd start_tierd

say 'Scans, moves and evictions at once, beside a job that is abandoned'
all_placed() {
    for_each 'small huge shared' placed_within_bound 24 90
}
wait_until 90 all_placed
wait_until 60 swap_is idle '>=' 24
POLL=1 wait_until 30 obstacles_are locked=worker_blocked

say 'Tenants go while their jobs run, and policies and triggers are replaced'
start_mischief test churn "$CGROUPS/short/c" 100 20
for name in small huge shared; do ask "$name" set offset=0; done
for pressure in 1% 2% 3%; do
    write_policy idle idle "${FASTER[@]}" "offload_pressure=$pressure"
    reload_tierd
    check status_is .daemon.ticks '>' 0
done
await_mischief test
resume_device locked
stop_mischief locked
wait_until 90 all_placed

check compare threads "$(find "/proc/$tierd_pid/task" -mindepth 1 -maxdepth 1 | wc -l)" '>=' 4
check grep -q libtsan "/proc/$tierd_pid/maps"
stop_tierd
check log_has ThreadSanitizer == 0
