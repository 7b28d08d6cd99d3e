# shellcheck shell=bash disable=SC2154 # the variables of the other libraries
# Runs a case under each system in turn, and keeps its figures. A system NAME is the functions
# start_NAME and stop_NAME, and a case may bring its own. NAME-VARIANT is NAME under another label.

# NUMA balancing counts its scan periods in a process's CPU time, and a paced workload uses about a
# tenth of a CPU. With a tenth of the default periods, it is scanned as a busy application would be.
: "${TPP_SCAN_MIN_MS:=100}" "${TPP_SCAN_MAX_MS:=6000}"
# These are the kernel's defaults.
watermark_scale=$(</proc/sys/vm/watermark_scale_factor)
: "${TPP_HOT_MS:=1000}" "${TPP_RATE_MIB:=65536}" "${TPP_WATERMARK_SCALE:=$watermark_scale}"

start_none() { :; }
stop_none() { :; }

start_tpp() {
    write_files /sys/kernel/debug/sched/numa_balancing "hot_threshold_ms=$TPP_HOT_MS" \
        scan_{delay,period_min}_ms="$TPP_SCAN_MIN_MS" "scan_period_max_ms=$TPP_SCAN_MAX_MS"
    echo "$TPP_RATE_MIB" >/proc/sys/kernel/numa_balancing_promote_rate_limit_MBps
    echo "$TPP_WATERMARK_SCALE" >/proc/sys/vm/watermark_scale_factor
    enable_tpp
}

stop_tpp() {
    echo "$watermark_scale" >/proc/sys/vm/watermark_scale_factor
    echo 0 >/proc/sys/kernel/numa_balancing
    echo 0 >/sys/kernel/mm/numa/demotion_enabled
}

# record FIGURE VALUE [TARGET]: a VALUE of >N stands for a wait that was given up at N.
record() {
    printf '%s\t%s\t%s\t%s\n' "$run" "$1" "$2" "${3:-}" >>"$OUT/$system.figures"
    say "$system, run $run: $1: $2"
}

# ratio NUMERATOR DENOMINATOR: to three decimals.
ratio() {
    local thousandths=$((($1 * 1000 + $2 / 2) / $2))
    printf '%d.%03d\n' $((thousandths / 1000)) $((thousandths % 1000))
}

# Workloads have checked their data all along, so the slow full check is left out.
remove_tenants() {
    local name
    discard_workloads
    for name in "$CGROUPS"/*/; do
        name=${name#"$CGROUPS"/}
        [[ $name == test/ ]] || remove_cgroup "${name%/}"
    done
    rm -rf /etc/tierd
}

is_chosen() {
    [[ -z ${SYSTEMS:-} || " $SYSTEMS " == *" ${1%%-*} "* ]] || return 1
    [[ $1 != damon || -d $kdamonds ]] || ! say "Linux $KERNEL has no DAMON, so it is left out"
}

# compare_systems FUNCTION [SYSTEM]...: calls FUNCTION with `system`, `run` and `capacity` set.
# Systems take turns within each run, so that a drift in the host's speed falls on all alike.
compare_systems() {
    local systems=("${@:2}")
    ((${#systems[@]})) || systems=(tpp damon tierd)
    stop_tpp
    count_moves
    # shellcheck disable=SC2034 # for the case
    capacity=$(capacity_mib)
    for ((run = 1; run <= ${RUNS:-3}; run++)); do
        for system in "${systems[@]}"; do
            is_chosen "$system" || continue
            "start_${system%%-*}"
            "$1"
            "stop_${system%%-*}"
            remove_tenants
        done
    done
}
