#!/bin/bash
# tierd's cost with 1 and with 10 GiB: one tenant of small pages, bound to half, with 2% of it hot.
# shape: large
# timeout: 3600
. tests/bench/lib.sh
. tests/bench/lib/scale.sh

measure() {
    local mib=${system#*-}
    mib=$((${mib%G} * 1024))
    make_tenant large "upper_bound=$((mib / 2))M"
    # Stopped, so that filling and placing are timed apart. The hot set is the last to be filled.
    stop_tierd
    ANSWER_LIMIT=600 start_workload large "size=${mib}M" "hot=$((mib / 50))M" \
        "offset=$((mib - mib / 50))M" passes=1 compressible=1
    start_tierd
    begin_work
    POLL=2 wait_until 300 placed_within_bound large $((mib / 2)) 95
    record_costs
}
compare_systems measure tierd-1G tierd-10G
