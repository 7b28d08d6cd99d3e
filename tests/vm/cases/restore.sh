#!/bin/bash
# What tierd changes is put back when it exits, and by --restore after a crash.
. tests/vm/lib.sh

settings_are() {
    same "balancing, demotion and memory.low" "$(cat /proc/sys/kernel/numa_balancing \
        /sys/kernel/mm/numa/demotion_enabled "$CGROUPS"/pod/{,web/}memory.low | paste -sd' ')" "$1"
}

# A protection counts only if the ancestors have it too.
in_control() {
    same balancing "$(</proc/sys/kernel/numa_balancing)" 0 &&
        same demotion "$(</sys/kernel/mm/numa/demotion_enabled)" true &&
        compare "web's memory.low" "$(<"$CGROUPS/pod/web/memory.low")" '>=' $((40 * MIB)) &&
        compare "pod's memory.low" "$(<"$CGROUPS/pod/memory.low")" '>=' $((40 * MIB))
}

make_tenant pod/web lower_protection=40M
start_workload pod/web size=60M
echo 2 >/proc/sys/kernel/numa_balancing
echo 0 >/sys/kernel/mm/numa/demotion_enabled
echo 4M >"$CGROUPS/pod/web/memory.low"
original="2 false 0 $((4 * MIB))"

start_tierd
wait_until 10 in_control
stop_tierd
check settings_are "$original"
check not tierctl status

start_tierd
wait_until 10 in_control
kill_tierd
check in_control
check tierd --restore
check settings_are "$original"
