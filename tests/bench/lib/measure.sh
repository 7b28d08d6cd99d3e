# shellcheck shell=bash disable=SC2154 # the variables of tests/vm/lib
# Watching tenants after a change, and the figures that most cases share.

# The load on a server comes from a workload in another cgroup.
workload_of() {
    if [[ ${workload_pids[$1]:-} ]]; then echo "$1"; else echo "$1-client"; fi
}

# workload_progress CGROUP: prints its accesses so far, and the milliseconds that they took.
workload_progress() {
    ask "$(workload_of "$1")" report
    echo "${reply[accesses]} ${reply[elapsed_ms]}"
}

# start_resident MIB: a protected tenant that uses all its memory, so that local memory is scarce.
start_resident() {
    make_tenant resident "lower_protection=${1}M"
    reload_tierd
    start_workload resident "size=${1}M"
}

echo 1 >/proc/sys/kernel/bpf_stats_enabled

# daemon_cpu_us PID: its own CPU time, and that of the BPF hooks that it has attached, which the
# kernel charges to the tasks that run into them.
daemon_cpu_us() {
    { cat "/proc/$1/stat" "/proc/$1"/fdinfo/* 2>/dev/null || true; } | awk '
        NR == 1 { us = ($14 + $15) * 10000 }
        $1 == "pos:" { is_hook = 0 }
        $1 == "link_type:" { is_hook = $2 != "iter" }
        $1 == "prog_id:" { id = $2; if (is_hook) hooks[id] = 1 }
        $1 == "run_time_ns:" { ns[id] = $2 }
        END { for (id in hooks) us += ns[id] / 1000; printf "%.0f\n", us }'
}

# begin_move_count CGROUP=MIB...: from now, towards these fair shares of local memory.
begin_move_count() {
    local pair name share up
    fewest_bytes=0
    read_moves
    moved_before=$moved
    for pair; do
        name=${pair%=*} share=$((${pair#*=} * MIB))
        ask "$(workload_of "$name")" placement "$share"
        read_usage "$name"
        up=$((reply[missing_bytes] > share - usage_local ? reply[missing_bytes] : share - usage_local))
        fewest_bytes=$((fewest_bytes + up + usage_local + up - share))
    done
}

# begin_watch CGROUP=MIB...: names the tenants and their fair shares of local memory. The first is
# the one whose latency and locality the case is about.
begin_watch() {
    watched=("${@%=*}") subject=$(workload_of "${1%=*}") p99_ns=''
    begin_move_count "$@"
    ask "$subject" reset
    read_clock
    watch_start_ms=$now_ms watched_ms=0
}

# Adds a point for each watched tenant, and sets watched_ms.
plot_local_memory() {
    local name
    read_clock
    watched_ms=$((now_ms - watch_start_ms))
    for name in "${watched[@]}"; do
        read_usage "$name"
        echo "$run $name $watched_ms $((usage_local / MIB))"
    done >>"$OUT/$system.series"
}

# watch_until SECONDS [COMMAND]...: samples local memory for the plot, twice a second, and runs
# COMMAND each time. Ends SECONDS after begin_watch, or as soon as COMMAND succeeds.
watch_until() {
    while :; do
        plot_local_memory
        # The same span for every system, and short enough that pages are moving for much of it.
        if [[ -z $p99_ns ]] && ((watched_ms >= 10000)); then
            ask "$subject" report
            p99_ns=${reply[p99_ns]}
        fi
        # shellcheck disable=SC2034 # conditions append to it
        seen=''
        if (($# > 1)) && "${@:2}"; then return; fi
        ((watched_ms < $1 * 1000)) || return 0
        pause 0.5
    done
}

# record_time FIGURE TARGET SECONDS CONDITION...: how long after begin_watch it first holds.
record_time() {
    watch_until "${@:3}"
    if ((watched_ms < $3 * 1000)); then
        record "$1" "$(ratio "$watched_ms" 1000)" "$2"
    else
        record "$1" ">$3" "$2"
    fi
}

record_latency() {
    record "p99 request time of ${watched[0]} in the first 10 s, µs" $((p99_ns / 1000)) '<= TPP'
}

# The best possible is for the local memory that each tenant holds now, however it came by it.
record_locality() {
    local name worst=1000000 fraction
    for name in "${watched[@]}"; do
        ask "$(workload_of "$name")" placement "$(local_bytes "$name")"
        fraction=$((reply[best_ppm] ? reply[local_ppm] * 1000000 / reply[best_ppm] : 0))
        ((fraction >= worst)) || worst=$fraction
        [[ $name != "${watched[0]}" ]] ||
            record "Accesses of $name served locally" "$(ratio "${reply[local_ppm]}" 1000000)"
    done
    record "Accesses served locally / best possible, worst tenant" "$(ratio $worst 1000000)" '>= 0.95'
}

record_moves() {
    read_moves
    record "MiB moved" $(((moved - moved_before) / 256))
}

# The fewest needed lead from the placement at the start to the best one under the fair shares.
# A system that never gets there can score under 1.
record_move_ratio() {
    record_moves
    record "Pages moved / fewest needed" \
        "$(ratio $(((moved - moved_before) * 4096)) $((fewest_bytes > MIB ? fewest_bytes : MIB)))" '<= 1.5'
}

# measure_equals CGROUP CGROUP: the whole measurement for two tenants with the same claim.
measure_equals() {
    local half=$((($(local_bytes "$1") + $(local_bytes "$2")) / 2 / MIB))
    begin_watch "$1=$half" "$2=$half"
    record_time "Seconds until the shares are within 3%" '<= 15' 15 are_equal "$1" "$2"
    watch_until 15
    record "Smaller local share / larger, after 15 s" \
        "$(ratio "$(equality_per_mille "$1" "$2")" 1000)" '>= 0.97'
    record_locality
    record_latency
}
