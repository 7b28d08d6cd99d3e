#!/bin/bash
# tierd's cost with 1 and with 10 GiB: one tenant of small pages, 2% hot, that must give up a tenth.
# shape: large
# timeout: 3600
. tests/bench/lib.sh
. tests/bench/lib/scale.sh

is_placed() {
    local_is large '<=' $(($1 + 1)) && hot_local_is large '>=' 95
}

measure() {
    local mib=${system#*-} bound
    mib=$((${mib%G} * 1024))
    make_cgroup large
    # Stopped, so that filling and placing are timed apart.
    stop_tierd
    ANSWER_LIMIT=600 start_workload large "size=${mib}M" "hot=$((mib / 50))M" passes=1 compressible=1
    # Not all of the larger one is local to begin with.
    bound=$(($(local_bytes large) / MIB - mib / 10))
    make_tenant large "upper_bound=${bound}M"
    start_tierd
    begin_work
    POLL=1 wait_until 300 is_placed "$bound"
    record_costs
}
compare_systems measure tierd-1G tierd-10G
