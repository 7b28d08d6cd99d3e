#!/bin/bash
# Child cgroups, processes and huge mappings gain a tenant no local memory, and do not keep tierd
# from its neighbour.
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/faults.sh

make_tenant pods/greedy
make_tenant pods/modest
rm /etc/tierd/policy.d/*
write_policy pods 'pods/*' lower_protection=32M upper_bound=48M
deep=pods/greedy$(printf '/down%.0s' {1..40})
for cgroup in pods/greedy/{main,sprawl} "$deep"; do make_cgroup "$cgroup"; done
# What a tenant may set in its own subtree.
echo max | tee "$CGROUPS"/pods/greedy/{main,down}/memory.low >/dev/null

start_mischief pods/greedy/sprawl sprawl "$CGROUPS/pods/greedy/sprawl-" 500 200 32
start_workload pods/greedy/main size=64M hot=16M shift=16M every=2
start_workload "$deep" size=64M hot=4M
start_workload pods/modest size=96M hot=16M offset=80M
start_tierd

wait_until "$SETTLE" placed_within_bound pods/modest 48 90
# Its own searches take seconds of CPU time, and scan_cpu spreads them over four to eight times that.
wait_until 90 local_is pods/greedy '<=' 48 102
for offset in 0 40M; do
    ask pods/modest set "offset=$offset"
    wait_until "$SETTLE" placed_within_bound pods/modest 48 90
done
check status_says '[.tenants[] | "\(.cgroup)=\(.lower_protection_bytes / 1048576)"] | join(" ")' \
    'pods/greedy=32 pods/modest=32'
wait_until 10 local_is pods/greedy '<=' 48 102
check kept_its_tick
stop_mischief pods/greedy/sprawl
