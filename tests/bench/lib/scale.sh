# shellcheck shell=bash disable=SC2154,SC2034 # variables pass between the libraries
# The costs that the scale cases compare between two sizes, one ten times the other.
. tests/vm/lib/faults.sh

# Without the time of BPF hooks, which is charged to the tasks that run into them.
cpu_ms() {
    awk '{ print ($14 + $15) * 10 }' "/proc/$tierd_pid/stat"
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

# Call once everything is in place.
record_costs() {
    local target='<= 10 times the smaller'
    read_clock
    record "Seconds until placed" "$(ratio $((now_ms - work_start_ms)) 1000)"
    record "CPU seconds until placed" "$(ratio $(($(cpu_ms) - cpu_before)) 1000)"
    record_moves
    # Scans go on for a few rounds after the last move.
    pause 30
    begin_work
    pause 30
    read_clock
    record "Percent of one guest CPU afterwards" \
        "$(ratio $((($(cpu_ms) - cpu_before) * 100)) $((now_ms - work_start_ms)))" "$target"
    record "Private memory, MiB" "$(ratio "$(private_kib)" 1024)" "$target"
    record "tierctl status, median ms" "$(status_median_ms)" "$target"
}
