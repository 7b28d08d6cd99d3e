# shellcheck shell=bash disable=SC2154 # the variables of the other libraries
# Offload by tierd beside that of oomd's Senpai plugin, at 5% a second and 0.1% pressure.
# packages: oomd
. tests/bench/lib/throughput.sh
. tests/vm/lib/swap.sh

# The four tenants run at once and share the CPU, so that a drift in the host's speed falls on all
# alike. `senpai` is the plugin as the TMO paper has it, and `senpai-limit` is its default mode,
# which moves memory.high. Both get tierd's step and threshold, and lose their floor of 100 MiB.
tenants=(none senpai senpai-limit tierd)

# senpai_rule CGROUP JSON_ARGS
senpai_rule() {
    echo "{\"name\": \"$1\", \"silence-logs\": \"engine\",
        \"detectors\": [[\"always\", {\"name\": \"continue\", \"args\": {}}]],
        \"actions\": [{\"name\": \"senpai\", \"args\": {\"cgroup\": \"$1\", \"interval\": \"0\",
            \"max_probe\": \"0.05\", \"limit_min_bytes\": \"0\", $2}}]}"
}

start_oomd() {
    echo "{\"rulesets\": [
        $(senpai_rule senpai '"immediate_backoff": "true", "pressure_pct": "0.1", "io_pressure_pct": "0.1"'),
        $(senpai_rule senpai-limit '"pressure_ms": "1"')]}" >/tmp/oomd.json
    oomd --config /tmp/oomd.json --interval 1 >>"$OUT/oomd.log" 2>&1 &
    oomd_pid=$!
}

# Sets saved: what it holds less than the tenant with no offload, less its part of zram's memory.
read_saved() {
    local whole stored=0 used=0
    read -r whole <"$CGROUPS/none/memory.current"
    [[ ! -d /sys/block/zram0 ]] || read -r stored _ used _ </sys/block/zram0/mm_stat
    read_memory "$1"
    saved=$((whole - memory[current] - (stored ? memory[swap] * (used / 1024) / (stored / 1024) : 0)))
}

# record_savings SECONDS
record_savings() {
    local best=1
    for system in "${tenants[@]:1}"; do
        read_saved "$system"
        record "MiB saved after $1 s" "$(ratio $((saved > 0 ? saved : 0)) "$MIB")"
        record "Pressure from $(($1 - 15)) to $1 s, %" \
            "$(ratio $((memory[stall_us] - ${stalls[$system]:-0})) 150000)" '<= 0.1'
        stalls[$system]=${memory[stall_us]}
        [[ $system == tierd ]] || ((saved <= best)) || best=$saved
    done
    record "Memory saved / the better Senpai, after $1 s" "$(ratio $((saved > 0 ? saved : 0)) "$best")" '>= 1.2'
}

# compare_with_senpai KEY=VALUE...: the settings are the workload's.
compare_with_senpai() {
    local seconds ticks
    for ((run = 1; run <= ${RUNS:-3}; run++)); do
        declare -A stalls=()
        make_tenant tierd "${FAST[@]}"
        for system in "${tenants[@]}"; do
            make_cgroup "$system"
            start_workload "$system" "$@"
        done
        measure_base_speeds "${tenants[@]}"
        start_tierd
        start_oomd
        ticks=$(cpu_ticks "$tierd_pid")
        begin_speeds "${tenants[@]}"
        for seconds in 15 30; do
            pause 15
            record_savings "$seconds"
        done
        end_speeds "${tenants[@]}"
        for system in "${tenants[@]}"; do
            read_memory "$system"
            record "Throughput / no offload" "$(relative_speed "$system" none)" '>= 0.98'
            record "Pages read back" "${memory[workingset_refault_anon]}"
        done
        check for_each 'senpai senpai-limit' swap_is '>' 0
        # It falls on all four tenants, so their throughput does not show it.
        system=tierd record "Daemon's CPU, %" "$(ratio $(($(cpu_ticks "$tierd_pid") - ticks)) "$seconds")"
        system=senpai record "Daemon's CPU, %" "$(ratio "$(cpu_ticks "$oomd_pid")" "$seconds")"
        kill -KILL "$oomd_pid"
        wait "$oomd_pid" 2>/dev/null || true
        stop_tierd
        remove_tenants
    done
}
