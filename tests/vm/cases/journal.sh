#!/bin/bash
# The log has one line for each change of state, with value and threshold, and limits repeats.
# quick-kernel: 6.18
. tests/vm/lib.sh

# lines_are PATTERN OPERATOR COUNT
lines_are() {
    compare "lines with '$1'" "$(grep -cE -- "$1" "$OUT/tierd.log" || true)" "$2" "$3"
}

make_tenant web upper_bound=32M
make_tenant idle offload=on
start_workload web size=64M hot=8M
start_tierd
wait_until "$SETTLE" lines_are 'web: settled: local [0-9.]+M, .*bound 32M' '>=' 1
check lines_are 'web: demoting: local [0-9.]+M is over .* bound 32M' == 1

say 'A state that lasts is told once'
echo 1 >/proc/sys/kernel/numa_balancing
wait_until 15 lines_are 'NUMA balancing is on' == 1
told_once() {
    lines_are 'NUMA balancing is on' == 1 && lines_are 'idle: offload: .*no swap' == 1 &&
        lines_are 'web: demoting' == 1
}
wait_until 15 told_once
holds_for 3 told_once
echo 0 >/proc/sys/kernel/numa_balancing

say 'A state that flaps is not told every time'
offload_is() {
    [[ $(tierctl explain idle) =~ $'\n  offload '\ +$1 ]]
}
for _ in {1..8}; do
    write_policy idle idle offload=off
    reload_tierd
    POLL=0.1 wait_until 10 offload_is off >/dev/null
    write_policy idle idle offload=on
    reload_tierd
    POLL=0.1 wait_until 10 offload_is 'file cache only' >/dev/null
done
check lines_are 'idle: offload: ' '>=' 3
check lines_are 'idle: offload: ' '<=' 10
