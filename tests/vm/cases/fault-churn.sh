#!/bin/bash
# Cgroups and processes that come, go and change cause no crash, leak or log flood, and no page is
# moved on behalf of the wrong tenant.
# needs: build/asan/tierd
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/faults.sh

make_tenant bounded upper_bound=4M
make_tenant free
make_tenant moved-to upper_bound=4M
make_tenant frozen upper_bound=8M
make_tenant threaded upper_bound=8M
make_tenant again upper_bound=8M lower_protection=4M
make_cgroup short/stays
# Each cpuset, and each PSI trigger, makes a cgroup slow to make and remove.
echo -cpuset >"$CGROUPS/short/cgroup.subtree_control"
write_policy short 'short/*' upper_bound=1M lower_protection=512K
write_policy with-triggers 'short/?[0-3]' upper_bound=1M offload=on
mkdir -p "$CGROUPS/bare/inside" "$CGROUPS/threaded/pool"
write_policy bare bare/inside upper_bound=1M

start_workload frozen size=24M hot=4M
echo 1 >"$CGROUPS/frozen/cgroup.freeze"
echo threaded >"$CGROUPS/threaded/pool/cgroup.type"
start_workload threaded size=24M hot=4M offset=20M threads=3
for thread in "/proc/${workload_pids[threaded]}/task"/*; do
    echo "${thread##*/}" >"$CGROUPS/threaded/pool/cgroup.threads"
done
start_workload bare size=8M
echo "${workload_pids[bare]}" >"$CGROUPS/bare/inside/cgroup.procs"
migrate_workload bare 0 1
# Its pages stay charged to `free`, so the bound of its new cgroup is not theirs.
start_workload free size=24M hot=1M
echo "${workload_pids[free]}" >"$CGROUPS/moved-to/cgroup.procs"
start_workload again size=24M hot=1M
TIERD=build/asan/tierd start_tierd

say 'Frozen, threaded, and with no memory controller'
all_placed() {
    local_is frozen '<=' 8 102 && placed_within_bound threaded 8 90 && local_is again '<=' 8 102 &&
        hot_local_is bare '>=' 90
}
wait_until "$SETTLE" all_placed
echo 0 >"$CGROUPS/frozen/cgroup.freeze"
check obstacles_are bare/inside=no_memory_controller
check log_has 'bare/inside: .*no memory controller' == 1
for name in frozen threaded bare; do stop_workload "$name"; done

say 'A cgroup made again under its name, unseen by tierd, is a new tenant'
stop_workload again
kill -STOP "$tierd_pid"
rmdir "$CGROUPS/again"
mkdir "$CGROUPS/again"
kill -CONT "$tierd_pid"
wait_until 10 tenant_is again .demoted_bytes == 0
start_workload again size=24M hot=1M
wait_until "$SETTLE" local_is again '<=' 8 102

say 'A reused pid, and exec'
check mischief reuse "$CGROUPS/bounded" "$CGROUPS/free" 2

say '2000 cgroups and processes'
count_moves
descriptors=$(count_descriptors)
lines=$(wc -l <"$OUT/tierd.log")
start=$SECONDS
for name in a b c d; do start_mischief "test:$name" churn "$CGROUPS/short/$name" 500 0; done
for name in a b c d; do await_mischief "test:$name"; done
read_moves
check compare 'pages moved meanwhile' "$moved_by_call" '>' 0
wait_until 10 status_says '[.tenants[].cgroup | select(startswith("short/"))] | join(" ")' short/stays
wait_until 10 descriptors_are '<=' "$descriptors"
check compare 'new log lines' $(($(wc -l <"$OUT/tierd.log") - lines)) '<=' \
    $((120 + 2 * (SECONDS - start)))
check log_has 'cannot |short/.*no memory controller' == 0
check kept_its_tick
check slow_is free == 0
check tenant_is free .demoted_bytes == 0

say 'The pages of a process that changed cgroup follow the policy of the one that they are charged to'
write_policy free free upper_bound=8M
reload_tierd
wait_until "$SETTLE" local_is free '<=' 8 102
stop_tierd
check same memory.low "$(cat "$CGROUPS"/{again,short,short/stays}/memory.low | paste -sd' ')" '0 0 0'
