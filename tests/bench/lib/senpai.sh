# shellcheck shell=bash disable=SC2154 # the variables of the other libraries
# Offload by tierd and by oomd's Senpai plugin, at 5% a second and 0.1% pressure. Each has the host
# to itself, with the kernel's own settings, beside a like tenant `control` that is not offloaded.
# packages: oomd
. tests/bench/lib/throughput.sh
. tests/vm/lib/swap.sh

WINDOW_S=30 PATIENCE_S=60

# swap_to disk|zram|zswap: the case must ask for a disk, as /dev/vdd.
swap_to() {
    [[ $1 != zswap ]] || echo Y >/sys/module/zswap/parameters/enabled
    if [[ $1 == zram ]]; then swap_on_zram 512; else swap_on /dev/vdd; fi
}

# `senpai` is the plugin as the TMO paper has it, and `senpai-limit` is its default mode, which
# moves memory.high. Both get tierd's step and threshold, and lose their floor of 100 MiB.
start_offloader() {
    local mode='"immediate_backoff": "true", "pressure_pct": "0.1", "io_pressure_pct": "0.1"'
    if [[ $system == tierd ]]; then
        make_tenant tenant "${FAST[@]}"
        start_tierd
        return
    fi
    [[ $system == senpai ]] || mode='"pressure_ms": "1"'
    echo "{\"rulesets\": [{\"name\": \"offload\", \"silence-logs\": \"engine\",
        \"detectors\": [[\"always\", {\"name\": \"continue\", \"args\": {}}]],
        \"actions\": [{\"name\": \"senpai\", \"args\": {\"cgroup\": \"tenant\", \"interval\": \"0\",
            \"max_probe\": \"0.05\", \"limit_min_bytes\": \"0\", $mode}}]}]}" >/tmp/oomd.json
    oomd --config /tmp/oomd.json --interval 1 >"$OUT/oomd-$system-$run.log" 2>&1 &
    oomd_pid=$!
    POLL=0.2 wait_until 60 grep -qs 'oomd running' "$OUT/oomd-$system-$run.log" >/dev/null
}

stop_offloader() {
    if [[ $system == tierd ]]; then stop_tierd && return; fi
    kill -KILL "$oomd_pid"
    wait "$oomd_pid" 2>/dev/null || true
    set_cgroup tenant memory.high=max
}

# Sets freed, the bytes that have left the tenant, and saved, that less their compressed copy.
read_freed() {
    local stored=0 used=0
    [[ ! -d /sys/block/zram0 ]] || read -r stored _ used _ </sys/block/zram0/mm_stat
    read_memory tenant
    freed=$((whole - memory[current] + ${memory[zswap]:-0}))
    saved=$((whole - memory[current] - (stored ? memory[swap] * (used / 1024) / (stored / 1024) : 0)))
}

# watch_freed SECONDS [until-freed]: from start_ms. Sets freed_ms when 95% of COLD_MIB have gone.
watch_freed() {
    until read_clock && ((now_ms - start_ms >= $1 * 1000)) || [[ ${2:-} && $freed_ms ]]; do
        pause 0.25
        read_freed
        echo "$run tenant $((now_ms - start_ms)) $((memory[current] / MIB))" >>"$OUT/$system.series"
        ((freed < COLD_MIB * MIB * 95 / 100)) || : "${freed_ms:=$((now_ms + 250 - start_ms))}"
    done
}

# Sets stalled_us and waited_us, PSI's totals for memory and IO.
read_stalls() {
    read_stall tenant io
    waited_us=$stall_us
    read_stall tenant
    stalled_us=$stall_us
}

# Sets speeds[CGROUP], since the last call.
declare -A works=() work_times=()
read_progress() {
    local name work ms
    for name in tenant control; do
        read -r work ms <<<"$(program_progress "$name")"
        speeds[$name]=$(((work - ${works[$name]:-0}) * 1000 / (ms - ${work_times[$name]:--1})))
        works[$name]=$work work_times[$name]=$ms
    done
}

measure_offload() {
    local whole start_ms freed_ms='' seconds cpu_us read_back stalled_before waited_before worst_us
    for name in tenant control; do
        make_cgroup "$name"
        start_program "$name"
    done
    start_loads
    read_progress
    pause 10
    read_progress
    base_speeds=([tenant]=${speeds[tenant]} [control]=${speeds[control]})
    # An offloader may take its first step before it is seen to be running.
    read_back=$(refaults tenant)
    read -r whole <"$CGROUPS/tenant/memory.current"
    read_stalls
    start_offloader
    read_clock
    start_ms=$now_ms cpu_us=$(daemon_cpu_us "${tierd_pid:-$oomd_pid}")
    read_progress
    for seconds in $((WINDOW_S / 2)) "$WINDOW_S"; do
        stalled_before=$stalled_us waited_before=$waited_us
        watch_freed "$seconds"
        read_stalls
        record "MiB saved after $seconds s" "$(ratio $((saved > 0 ? saved : 0)) "$MIB")"
        worst_us=$((stalled_us - stalled_before))
        ((worst_us >= waited_us - waited_before)) || worst_us=$((waited_us - waited_before))
        record "Pressure from $((seconds - WINDOW_S / 2)) to $seconds s, %" \
            "$(ratio "$worst_us" $((WINDOW_S * 5000)))" '<= 0.1'
    done
    read_progress
    record "Throughput / no offload" "$(relative_speed tenant control)" '>= 0.98'
    record "Pages read back" $(($(refaults tenant) - read_back)) '<= Senpai'
    # It falls on both tenants, so their throughput does not show it.
    record "Daemon's CPU, %" \
        "$(ratio $(($(daemon_cpu_us "${tierd_pid:-$oomd_pid}") - cpu_us)) $((WINDOW_S * 10000)))"
    watch_freed "$PATIENCE_S" until-freed
    if [[ $freed_ms ]]; then seconds=$(ratio "$freed_ms" 1000); else seconds=">$PATIENCE_S"; fi
    record "Seconds until 95% of the cold memory is freed" "$seconds" '<= Senpai'
    stop_offloader
    for name in tenant control; do stop_program "$name"; done
}

# compare_with_senpai COLD_MIB: a case may define its own of the functions below.
compare_with_senpai() {
    local name
    COLD_MIB=$1
    for ((run = 1; run <= ${RUNS:-3}; run++)); do
        for system in senpai senpai-limit tierd; do
            is_chosen "$system" || continue
            measure_offload
            remove_tenants
        done
    done
}

# The usual program: 120 MiB, of which 24 are hot, 24 are used every 10 s and 72 are cold.
start_program() {
    start_workload "$1" size=120M hot=24M warm=24M offset=36M compressible=1
}

start_loads() {
    for name in tenant control; do ask "$(workload_of "$name")" set passes=inf; done
}

program_progress() {
    workload_progress "$1"
}

stop_program() { :; }
