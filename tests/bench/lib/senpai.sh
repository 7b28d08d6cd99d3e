#!/bin/bash
# 30 s of offload to zram at 5% a second and 0.1% pressure, of 120 MiB: 24 hot, 24 used every 10 s.
# shape: one-node
# packages: oomd
# timeout: 900
. tests/bench/lib.sh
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
    local whole stored used
    read -r whole <"$CGROUPS/none/memory.current"
    read -r stored _ used _ </sys/block/zram0/mm_stat
    read_memory "$1"
    saved=$((whole - memory[current] - memory[swap] * (used / 1024) / (stored / 1024)))
}

cpu_ticks() {
    local fields
    read -ra fields <"/proc/$1/stat"
    echo $((fields[13] + fields[14]))
}

declare -A savings
swap_on_zram 512
for ((run = 1; run <= ${RUNS:-3}; run++)); do
    make_tenant tierd "${FAST[@]}"
    for system in "${tenants[@]}"; do
        make_cgroup "$system"
        start_workload "$system" size=120M hot=24M warm=24M offset=36M compressible=1
    done
    measure_base_speeds "${tenants[@]}"
    start_tierd
    start_oomd
    ticks=$(cpu_ticks "$tierd_pid")
    measure_speeds 30 "${tenants[@]}"
    for system in "${tenants[@]}"; do
        read_saved "$system"
        savings[$system]=$saved
        record "MiB saved, net of zram" "$(ratio $((saved > 0 ? saved : 0)) "$MIB")"
        record "Throughput / no offload" "$(relative_speed "$system" none)" '>= 0.98'
        record "Pressure over the run, %" "$(ratio "${memory[stall_us]}" 300000)" '<= 0.1'
        record "Pages read back" "${memory[workingset_refault_anon]}"
    done
    check for_each 'senpai senpai-limit' swap_is '>' 0
    best=${savings[senpai]} saved=${savings[senpai-limit]}
    ((saved <= best)) || best=$saved
    system=tierd record "Memory saved / the better Senpai" "$(ratio "${savings[tierd]}" "$best")" '>= 1.2'
    # It falls on all four tenants, so their throughput does not show it.
    system=tierd record "Daemon's CPU, %" "$(ratio $(($(cpu_ticks "$tierd_pid") - ticks)) 30)"
    system=senpai record "Daemon's CPU, %" "$(ratio "$(cpu_ticks "$oomd_pid")" 30)"
    kill -KILL "$oomd_pid"
    wait "$oomd_pid" 2>/dev/null || true
    stop_tierd
    remove_tenants
done
