#!/bin/bash
# The longest that a tenant of 1 or 10 GiB waits for a page fault, while tierd measures it or at its limit.
# shape: large-parallel
# timeout: 3600
. tests/bench/lib.sh

start_observe() { start_tierd --observe; }
stop_observe() { stop_tierd; }

record_longest() {
    ask big report
    record "$1, ms" "$(ratio "${reply[longest_ns]}" 1000000)"
}

# The tenant has a CPU to itself, so that it waits only for locks and reclaim. Filling it takes
# minutes, so one serves every system.
measure() {
    ask big reset
    "start_$system"
    pause 15
    record_longest "Longest wait, $gib GiB $kind"
    [[ $kind == private ]] || return 0
    # Under a MiB past the limit, so the kernel's own penalty is small.
    set_cgroup big "memory.high=$(($(<"$CGROUPS/big/memory.current") + 3 * MIB / 2))"
    ask big reset
    ask big set "size=$((gib * 1024 + 2))M"
    ask big grow
    pause 3
    record_longest "Longest wait at memory.high with no swap, $gib GiB"
    set_cgroup big memory.high=max
    ask big set "size=${gib}G"
}

taskset -pc 0 $$ >/dev/null
stop_tpp
for gib in 1 10; do
    for kind in private shared; do
        make_tenant big
        set_cgroup big cpuset.cpus=1
        settings=()
        [[ $kind == private ]] || settings=(kind=shared processes=2)
        ANSWER_LIMIT=900 start_workload big "size=${gib}G" hot=64M passes=2 flushing=1 "${settings[@]}"
        for ((run = 1; run <= ${RUNS:-3}; run++)); do
            for system in none observe tierd; do
                is_chosen "$system" || continue
                measure
                "stop_$system"
            done
        done
        ANSWER_LIMIT=900 remove_tenants
    done
done
