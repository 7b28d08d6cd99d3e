#!/bin/bash
# Another user who asks for the status without end takes a bounded part of tierd's time, and root
# and the loop go on.
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/faults.sh

# In hundredths of a second, for its main thread.
loop_cpu() {
    awk '{ print $14 + $15 }' "/proc/$tierd_pid/task/$tierd_pid/stat"
}

# measure: sets `used`, the loop's CPU time in 5 s.
measure() {
    used=$(loop_cpu)
    pause 5
    used=$(($(loop_cpu) - used))
}

mkdir "$CGROUPS/many"
echo +memory >"$CGROUPS/many/cgroup.subtree_control"
mkdir "$CGROUPS"/many/{1..100}
write_policy many 'many/*'
make_cgroup user
start_tierd
pause 6
measure
calm=$used

for how in '8 1' '8 0'; do
    # shellcheck disable=SC2086 # two words
    as_nobody start_mischief user pester $how
    pause 2
    measure
    check compare "the loop's CPU time in 5 s, in 10 ms" "$used" '<=' $((2 * calm + 50))
    check status_is '.tenants | length' == 100
    check tierctl reload
    stop_mischief user
done
check same 'mode of the socket for root' "$(stat -c %a /run/tierd/root.sock)" 600
check status_is .daemon.longest_tick_gap_us '<' 2500000
wait_until 60 setpriv --reuid=65534 --regid=65534 --clear-groups sh -c 'tierctl status >/dev/null'
