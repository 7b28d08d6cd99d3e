#!/bin/bash
# After 50 SIGKILLs tenants have run on, the next start converges, and a clean stop restores the
# values from before the first. SEED=N repeats the moments.
# timeout: 300
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/faults.sh

socket=/run/tierd/tierd.sock
balancing=/proc/sys/kernel/numa_balancing
demotion=/sys/kernel/mm/numa/demotion_enabled

settings_are() {
    same "balancing, demotion and memory.low" \
        "$(cat $balancing $demotion "$CGROUPS"/pod/{,web/,db/}memory.low | paste -sd' ')" "$1"
}

# refuses PATTERN [ARG]...
refuses() {
    local output status=0
    output=$(timeout 30 tierd "${@:2}" 2>&1) || status=$?
    seen="status $status, '$output'"
    # shellcheck disable=SC2053 # a pattern
    ((status == 1)) && [[ $output == $1 ]]
}

# Unlike start_tierd, returns at once.
launch() {
    rm -f $socket
    tierd >>"$OUT/tierd.log" 2>&1 &
    tierd_pid=$!
}

await_socket() {
    POLL=0.02 wait_until 30 test -S $socket >/dev/null
}

# kill_after MS: fails if it ended by itself.
kill_after() {
    local status=0 seconds
    printf -v seconds '%d.%03d' $(($1 / 1000)) $(($1 % 1000))
    pause "$seconds"
    kill -KILL "$tierd_pid"
    wait "$tierd_pid" 2>/dev/null || status=$?
    tierd_pid=''
    ((status == 137)) || fail "tierd ended with status $status"
}

RANDOM=${SEED:=$((SRANDOM % 32768))}
say "SEED=$SEED"
make_tenant pod/web lower_protection=24M upper_bound=32M
make_tenant pod/db lower_protection=8M
start_workload pod/web size=96M hot=8M passes=1
start_workload pod/db size=16M hot=1M passes=1
echo 2 >$balancing
echo 0 >$demotion
echo 4M >"$CGROUPS/pod/web/memory.low"

read_clock
start_up_ms=$now_ms
launch
await_socket
read_clock
start_up_ms=$((now_ms - start_up_ms))
kill_after 1

for ((kills = 2; kills <= 50; kills++)); do
    if ((kills % 3)); then
        launch
        kill_after $((RANDOM % start_up_ms + 1))
        continue
    fi
    # So that each run has pages to move and a memory.low to change when it is killed.
    migrate_workload pod/web 1 0
    launch
    await_socket
    kill_after $((RANDOM % 600 + 1))
    # The administrator's own value, set while no tierd runs.
    ((kills != 24)) || echo 2M >"$CGROUPS/pod/db/memory.low"
done
say "killed 50 times; start-up takes $start_up_ms ms"
verify_workloads

ask pod/web set offset=80M
start_tierd
settles placed_within_bound pod/web 32 90
check refuses '*another tierd is already running*'
check refuses '*another tierd is already running*' --restore
check same balancing "$(<$balancing)" 0
stop_tierd
check settings_are "2 false 0 $((4 * MIB)) $((2 * MIB))"
check not test -e /run/tierd/saved

say 'What the administrator changes while it runs stands'
start_tierd
echo 1 >$balancing
echo 500M >"$CGROUPS/pod/memory.low"
stop_tierd
check settings_are "1 false $((500 * MIB)) $((4 * MIB)) $((2 * MIB))"

say 'Damaged saved state'
start_tierd
kill_tierd
sed -i '/numa_balancing/s/^0 /? /' /run/tierd/saved
check refuses '*/run/tierd/saved:[2-3]: *damaged*tierd --restore*'
check refuses '*damaged*saved.damaged*numa_balancing*by hand*' --restore
check settings_are "0 false $((500 * MIB)) $((4 * MIB)) $((2 * MIB))"
check test -s /run/tierd/saved.damaged -a ! -e /run/tierd/saved
