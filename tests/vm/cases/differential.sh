#!/bin/bash
# Random hosts run with and without tierd, and none is worse off with it. SEEDS may name others.
# timeout: 7200
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/swap.sh
. tests/vm/lib/kinds.sh
. tests/vm/lib/random-host.sh

declare -A seeds=([6.1]='1 2' [6.12]='3 4' [6.18]='5 6' [7.x]='7 8')

# Sets read_back, in pages, and stalled_ms, for the two slices together.
read_harm() {
    local slice name
    read_back=0 stalled_ms=0
    for slice in s{0,1}; do
        read_stall "$slice"
        read_back=$((read_back + $(refaults "$slice"))) stalled_ms=$((stalled_ms + stall_us / 1000))
    done
    for name in "${containers[@]}"; do
        [[ -d $CGROUPS/$name ]] || continue
        read_stall "$name"
        echo "  $name read $(refaults "$name") pages back, and stalled for $((stall_us / 1000)) ms"
    done
}

# The guest's /usr is mapped by DAX. Reclaim can demote a private copy of a page in such a mapping,
# but no system call can move one.
slow_dax_bytes() {
    local pid
    for pid in $(<"$CGROUPS/$1/cgroup.procs"); do cat "/proc/$pid/numa_maps"; done |
        awk '/ file=\/usr\// && match($0, / N1=[0-9]+/) { pages += substr($0, RSTART + 4, RLENGTH - 4) }
            END { print pages * 4096 }'
}

keeps_to_its_nodes() {
    [[ ${workload_pids[$1]:-} ]] || return 0
    if has_setting "$1" cpuset.mems=0; then
        compare "$1 slow bytes" "$(slow_bytes "$1")" '<=' "$(slow_dax_bytes "$1")"
    elif [[ ${kind[$1]} == *bound ]]; then
        ask "$1" set hot=all passes=0
        ask "$1" placement
        compare "$1 bound KiB that are slow" \
            $(((reply[hot_bytes] - reply[hot_local_bytes] - reply[hot_absent_bytes]) / 1024)) == 0
    fi
}

# A tenant's own memory leaves out that of the tenants inside it.
meets_its_bound() {
    local name own stuck=0 causes=''
    [[ -d $CGROUPS/$1 ]] || return 0
    own=$(local_bytes "$1")
    for name in "${containers[@]}"; do
        if ! is_within "$name" "$1" || [[ ! -d $CGROUPS/$name ]]; then continue; fi
        if [[ $name != "$1" && -v policy[$name] ]]; then
            own=$((own - $(local_bytes "$name")))
        elif has_setting "$name" cpuset.mems=0; then
            stuck=$((stuck + $(local_bytes "$name"))) causes+=' cpuset'
        elif stays_local "${kind[$name]}" && [[ ${workload_pids[$name]:-} ]]; then
            stuck=$((stuck + $(local_bytes "$name"))) causes+=' unmovable'
        fi
    done
    # What a removed container leaves behind is still under its pod's cpuset.
    ! has_setting "$1" cpuset.mems=0 || stuck=$own causes+=' cpuset'
    seen=''
    compare "$1 local KiB" $((own / 1024)) '<=' $((bound[$1] * 1024 * 102 / 100)) && return
    seen+="; obstacle ${figure[$1.obstacle]}, of:$causes"
    compare 'KiB that may be stuck' $((stuck / 1024)) '>=' $((bound[$1] * 1024)) &&
        [[ "$causes " == *" ${figure[$1.obstacle]} "* ]]
}

bounds_are_met() {
    read_tenants
    for_each "${!bound[*]}" meets_its_bound
}

# The stock kernel may kill a program that is tied to the local node, once the others have filled
# that. Harm then has no measure, but all else must still hold with tierd.
play_plain() {
    local kills
    kills=$(vmstat oom_kill)
    {
        play_host true
        read_harm
        clear_host
        echo "$read_back $stalled_ms" >>/tmp/harm.plain
    } &
    ! wait $! || return 0
    check compare 'OOM kills with no tierd' "$(vmstat oom_kill)" '>' "$kills"
    clear_host
    echo $((1 << 40)) $((1 << 40)) >>/tmp/harm.plain
}

# A seed that fails does not keep the others from being tried.
play_tiered() {
    local kills
    kills=$(vmstat oom_kill)
    play_host start_tierd
    read_harm
    (POLL=1 wait_until 40 bounds_are_met) || { failed+=" $1" && tierctl status; }
    (check for_each "${containers[*]}" keeps_to_its_nodes) || failed+=" $1"
    check compare 'OOM kills' $(($(vmstat oom_kill) - kills)) == 0
    stop_tierd
    clear_host
}

# median SIDE FIELD
median() {
    cut -d' ' -f"$2" "/tmp/harm.$1" | sort -n | awk '{ all[NR] = $1 } END { print all[(NR + 1) / 2] }'
}

harm_is_slight() {
    compare 'pages read back' "$(median tiered 1)" '<=' $(($(median plain 1) * 3 / 2 + 1024)) &&
        compare 'ms stalled' "$(median tiered 2)" '<=' $(($(median plain 2) * 3 / 2 + 500))
}

# Two plays with no tierd can differ by a whole hot set. So a rise counts if it is in the medians
# of three.
try_seed() {
    local play
    draw_host "$1"
    describe_host "$1"
    ((!has_swap)) || swap_on_zram 512
    rm -f /tmp/harm.*
    for play in 1 2 3; do
        play_plain
        play_tiered "$1"
        echo "$read_back $stalled_ms" >>/tmp/harm.tiered
        ((play > 1)) || ! harm_is_slight || break
    done
    (check harm_is_slight) || failed+=" $1"
    swapoff -a
    ((!has_swap)) || echo 1 >/sys/block/zram0/reset
}

failed=''
leave_local_memory "$LOCAL_MIB"
for seed in ${SEEDS:-${seeds[$KERNEL]}}; do try_seed "$seed"; done
check same 'seeds that failed' "$failed" ''
