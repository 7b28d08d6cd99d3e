# shellcheck shell=bash disable=SC2154 # the variables of the other libraries
# Cases under the meter: programs that never wait, on a slow tier that is slower.
# Such a case loads this file instead of tests/bench/lib.sh.
. tests/bench/lib/busy-peers.sh
. tests/bench/lib.sh
. tests/vm/lib/meter.sh

: "${BUSY_SETTLE:=30}" "${BUSY_WINDOW:=15}"

# begin_busy CGROUP...: names the tenants, once their data is loaded, and slows the slow tier.
begin_busy() {
    watched=("$@")
    begin_move_count
    meter start
    read_clock
    watch_start_ms=$now_ms
}

# run_for SECONDS [COMMAND]...: samples local memory for the plot and runs COMMAND, but seldom, since
# the shell takes its time from the tenants.
run_for() {
    local end_ms
    read_clock
    for ((end_ms = now_ms + $1 * 1000; now_ms < end_ms; )); do
        pause "$(ratio $((end_ms - now_ms < 2000 ? end_ms - now_ms : 2000)) 1000)"
        plot_local_memory
        "${@:2}"
        read_clock
    done
}

# record_misses CGROUP
record_misses() {
    read_meter "$1"
    ((metered[best_ppm] && metered[foreseeable_ppm])) || fail "$1 was idle, or had no local memory"
    record "Misses of $1 served locally" "$(ratio "${metered[local_ppm]}" 1000000)"
    record "Misses of $1 served locally / best" \
        "$(ratio "${metered[local_ppm]}" "${metered[best_ppm]}")" '>= 0.95'
    record "Misses of $1 served locally / foreseeable" \
        "$(ratio "${metered[local_ppm]}" "${metered[foreseeable_ppm]}")"
    record "Local MiB of $1" $((metered[local_bytes] / MIB))
    say "$1 had ${metered[misses]} misses on $((metered[touched_bytes] / MIB)) MiB," \
        "$((metered[huge_bytes] / MIB)) of them in huge pages"
}

# record_window UNITS PROGRESS: measures the tenants, and stops the meter. `PROGRESS CGROUP` prints
# how many UNITS of work it has done, and when that was, in milliseconds on any clock.
record_window() {
    local name earlier_moved work ms earlier_work earlier_ms cpu_us
    local -A first last
    read_moves
    earlier_moved=$moved
    begin_metering "${watched[@]}"
    for name in "${watched[@]}"; do first[$name]=$("$2" "$name"); done
    [[ -z $tierd_pid ]] || cpu_us=$(daemon_cpu_us "$tierd_pid")
    run_for "$BUSY_WINDOW" sample_metered_memory
    [[ -z $tierd_pid ]] || cpu_us=$(($(daemon_cpu_us "$tierd_pid") - cpu_us))
    for name in "${watched[@]}"; do last[$name]=$("$2" "$name"); done
    end_metering
    read_moves
    meter stop

    for name in "${watched[@]}"; do
        read -r earlier_work earlier_ms <<<"${first[$name]}"
        read -r work ms <<<"${last[$name]}"
        ((work > earlier_work)) || fail "$name did no work"
        record "$1 a second of $name, emulated" $(((work - earlier_work) * 1000 / (ms - earlier_ms))) \
            ">= 0.98 of the best peer's"
        record_misses "$name"
    done
    if ((fewest_bytes)); then record_move_ratio; else record_moves; fi
    record "MiB moved in the window" $(((moved - earlier_moved) / 256))
    [[ -z $tierd_pid ]] ||
        record "Percent of a CPU that tierd took in the window" "$(ratio "$cpu_us" $((BUSY_WINDOW * 10000)))"
}

# measure_busy UNITS PROGRESS CGROUP...: the whole measurement for a steady load.
measure_busy() {
    begin_busy "${@:3}"
    run_for "$BUSY_SETTLE"
    record_window "$1" "$2"
}

# measure_workloads UNITS CGROUP...: the same for workloads, which know the fewest moves needed.
measure_workloads() {
    begin_busy "${@:2}"
    count_moves_to_equal_shares
    run_for "$BUSY_SETTLE"
    record_window "$1" workload_progress
}

count_moves_to_equal_shares() {
    local name bytes=0
    for name in "${watched[@]}"; do bytes=$((bytes + $(local_bytes "$name"))); done
    begin_move_count "${watched[@]/%/=$((bytes / MIB / ${#watched[@]}))}"
}

# start_busy CGROUP MIB KEY=VALUE...: the workload, with a scattered fifth of its memory hot.
start_busy() {
    start_workload "$1" "size=${2}M" "hot=$(($2 / 5))M" passes=inf write=0 "${@:3}"
}

# measure_server redis|memcached: the client checks every value, on the other CPU.
measure_server() {
    make_cgroup "$1"
    start_server "$1" "$1" size=200M zipf=0.99 passes=inf
    measure_workloads Keys "$1"
}

# compare_busy_systems FUNCTION
compare_busy_systems() {
    compare_systems "$1" none tpp damon tierd
}
