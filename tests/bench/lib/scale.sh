# shellcheck shell=bash disable=SC2154,SC2034 # variables pass between the libraries
# The costs that the scale cases compare between two sizes, one ten times the other.
. tests/vm/lib/faults.sh

cpu_ms() {
    echo $(($(daemon_cpu_us "$tierd_pid") / 1000))
}

begin_work() {
    read_moves
    moved_before=$moved cpu_before=$(cpu_ms)
    read_clock
    work_start_ms=$now_ms
}

status_median_ms() {
    local start
    for _ in {1..5}; do
        start=${EPOCHREALTIME/./}
        tierctl status >/dev/null
        echo $(((${EPOCHREALTIME/./} - start) / 1000))
    done | sort -n | sed -n 3p
}

# record_last_moves SECONDS TARGET: the larger size takes so long to place that it has also made
# the trades that the smaller one makes afterwards. This figure has them in both.
record_last_moves() {
    local second counts=() costs=()
    for ((second = 0; second <= $1; second++)); do
        ((second == 0)) || pause 1
        read_moves
        counts+=($((moved - moved_before))) costs+=($(($(cpu_ms) - cpu_before)))
    done
    for ((second = 0; counts[second] < counts[-1] * 98 / 100; second++)); do :; done
    record "CPU seconds until 98% of all moves" "$(ratio "${costs[second]}" 1000)" "$2"
    record "MiB moved in all" $((counts[-1] / 256))
}

# Call once everything is in place.
record_costs() {
    local target='<= 11 times the smaller'
    read_clock
    record "Seconds until placed" "$(ratio $((now_ms - work_start_ms)) 1000)"
    record "CPU seconds until placed" "$(ratio $(($(cpu_ms) - cpu_before)) 1000)" "$target"
    record_moves
    # Scans go on for a few rounds after the last move.
    record_last_moves 30 "$target"
    begin_work
    pause 30
    read_clock
    record "Percent of one guest CPU afterwards" \
        "$(ratio $((($(cpu_ms) - cpu_before) * 100)) $((now_ms - work_start_ms)))" "$target"
    record "Private memory, MiB" "$(ratio "$(private_kib)" 1024)" "$target"
    record "tierctl status, median ms" "$(status_median_ms)" '<= twice the smaller'
}

# fill_large MIB [KEY=VALUE]...
fill_large() {
    make_cgroup large
    ANSWER_LIMIT=600 start_workload large "size=${1}M" "hot=$(($1 / 50))M" passes=1 compressible=1 "${@:2}"
}

is_placed() {
    local_is large '<=' $(($1 + 1)) && hot_local_is large '>=' 95
}

# place_large BOUND_MIB
place_large() {
    make_tenant large "upper_bound=${1}M"
    start_tierd
    begin_work
    POLL=1 wait_until 300 is_placed "$1"
    record_costs
}

# tierd is stopped, so that filling and placing are timed apart.
measure_size() {
    stop_tierd
    "$size_function" $((${system//[^0-9]/} * 1024))
}

# compare_sizes FUNCTION: calls `FUNCTION MIB`, which fills and places the tenant.
compare_sizes() {
    local size_function=$1
    compare_systems measure_size tierd-1G tierd-10G
}
