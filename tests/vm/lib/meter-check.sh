# shellcheck shell=bash disable=SC2154 # the variables of the other libraries
# The meter's own check, on memory whose place and use are known. The tests differ in their machine.

# A condition: metered_within FIGURE LOW HIGH, in percent.
metered_within() {
    compare "$1" "${metered[$1]}" '>=' $(($2 * 10000)) &&
        compare "$1" "${metered[$1]}" '<=' $(($3 * 10000))
}

# A condition.
has_accessed() {
    ask "$1" report
    compare "accesses of $1" "${reply[accesses]}" '>=' "$2"
}

# run_busily NAME: for a number of accesses, so that a slow host changes no figure. Half a second
# spans several of the meter's slices of time.
run_busily() {
    ask "$1" reset
    ask "$1" set passes=inf
    pause 0.5
    POLL=0.1 wait_until 30 has_accessed "$1" 500000 >/dev/null
    ask "$1" set passes=0
}

# start_idle NAME KEY=VALUE...: at fixed addresses. At random ones, the variables of one program in
# forty share lines of the model cache, and their misses blur those of its data.
start_idle() {
    make_cgroup "$1"
    WORKLOAD_PREFIX="${WORKLOAD_PREFIX:-} setarch -R" start_workload "$1" passes=0 write=0 "${@:2}"
}

# Two tenants in one window, each bound to a node.
check_bound_memory() {
    start_idle near kind=bound "node=${LOCAL_NODES[0]}" size=32M threads=2
    # A larger stack puts its mappings elsewhere, so that the meter can tell the two apart.
    WORKLOAD_PREFIX='prlimit --stack=536870912' \
        start_idle far kind=bound "node=${SLOW_NODES[0]}" size=32M threads=2
    begin_metering near far
    for_each 'near far' run_busily
    end_metering

    read_meter near
    check metered_within local_ppm 99 100
    check metered_within best_ppm 99 100
    # The stack and the heap are not bound, and have a few misses too.
    read_meter far
    check metered_within local_ppm 0 5
    check metered_within best_ppm 0 10
    # Each access is one load, and few find their line in the cache.
    ask far report
    check compare "misses for 100 accesses" $((metered[misses] * 100 / reply[accesses])) '>=' 50
    check compare "misses for 100 accesses" $((metered[misses] * 100 / reply[accesses])) '<=' 110
    discard_workloads
}

# check_skew KIND HUGE_MIB: the hot fifth gets 80% of accesses, and a fifth of the rest. All pages
# move to the slow node within the window, which must not change what is best.
check_skew() {
    local near_accesses share
    start_idle "$1" "kind=$1" size=80M hot=16M skew=80
    begin_metering "$1"
    run_busily "$1"
    ask "$1" report
    near_accesses=${reply[accesses]}
    migrate_workload "$1" "${LOCAL_NODES[0]}" "${SLOW_NODES[0]}"
    run_busily "$1"
    ask "$1" report
    end_metering

    read_meter "$1" $((16 * MIB))
    share=$((near_accesses * 100 / (near_accesses + reply[accesses])))
    check metered_within local_ppm $((share - 4)) $((share + 5))
    check metered_within best_ppm 79 86
    check metered_within foreseeable_ppm 79 86
    check compare "huge MiB" $((metered[huge_bytes] / MIB)) == "$2"
    read_meter "$1" $((8 * MIB))
    check metered_within foreseeable_ppm 38 47
    discard_workloads
}

# A huge page moves whole, so hot small pages in each make none better than another.
check_whole_huge_pages() {
    start_idle spread kind=huge size=80M stride=8
    begin_metering spread
    run_busily spread
    end_metering
    read_meter spread $((20 * MIB))
    check metered_within best_ppm 22 30
    discard_workloads
}

check_meter() {
    meter start
    check_bound_memory
    check_skew small 0
    check_skew huge 80
    check_whole_huge_pages
}
