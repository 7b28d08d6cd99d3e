#!/bin/bash
# What tierd's BPF hooks cost a process that does nothing but map 1 MiB, fault it in and unmap it.
# timeout: 1800
. tests/bench/lib.sh
. tests/vm/lib/faults.sh

TURNS=200

# Sets faults and cpu_ns, for the process $pid.
read_work() {
    local fields
    read -ra fields <"/proc/$pid/stat"
    faults=${fields[9]}
    read -r cpu_ns _ <"/proc/$pid/schedstat"
}

# time_faults 0|1: with the hooks on functions off or on. Sets fault_ns, the CPU time of 1,000 faults.
time_faults() {
    local faults_before ns_before
    echo "$1" >/proc/sys/kernel/ftrace_enabled
    # The emulator has to translate the patched code again.
    pause 0.1
    read_work
    faults_before=$faults ns_before=$cpu_ns
    pause 0.3
    read_work
    fault_ns=$(((cpu_ns - ns_before) * 1000 / (faults - faults_before)))
}

# The host's speed drifts by more than the target, so the hooks are on and off by short turns.
record_slowdown() {
    local turn without
    record "Time for a fault $1 / with no hooks" "$(
        for ((turn = 0; turn < TURNS; turn++)); do
            time_faults 0
            without=$fault_ns
            time_faults 1
            ratio "$fault_ns" "$without"
        done | sort -n | sed -n "$((TURNS / 2))p"
    )" '< 1.02'
}

measure() {
    local name pid
    make_tenant tenant upper_bound=100M
    make_cgroup other
    reload_tierd
    # The statistics have a cost of their own, and tierd's scans are not what is measured.
    echo 0 >/proc/sys/kernel/bpf_stats_enabled
    kill -STOP "$tierd_pid"
    for name in tenant other; do
        start_mischief "$name" fault 1024
        pid=${mischief_pids[$name]}
        record_slowdown "in \`$name\`"
        stop_mischief "$name"
    done
    kill -CONT "$tierd_pid"
}
compare_systems measure tierd
