#!/bin/bash
# A thrasher is slowed to a tenth within a minute and recovers; a hot set that moves once is not slowed.
# quick-kernel: none
. tests/vm/lib.sh

# Three steps of the sweep, so that a window's rate does not depend on where it starts.
window_ms=9000
sample_times=() sample_moves=()

# A condition: rate_is OPERATOR PAGES_A_SECOND, over the last window. Sets rate.
rate_is() {
    local i elapsed
    read_clock
    read_moves
    sample_times+=("$now_ms") sample_moves+=("$moved")
    for ((i = ${#sample_times[@]} - 1; i >= 0; i--)); do
        elapsed=$((now_ms - sample_times[i]))
        ((elapsed >= window_ms)) || continue
        rate=$(((moved - sample_moves[i]) * 1000 / elapsed))
        compare "pages moved a second" "$rate" "$1" "$2"
        return
    done
    return 1
}

count_moves
make_tenant steady upper_bound=60M
start_tierd
start_workload steady size=120M hot=40M
start_thrasher sweeper thrash_mitigation=off
both_bounded() {
    local_is sweeper '<=' 48 102 && placed_within_bound steady 60 90
}
wait_until "$SETTLE" both_bounded

# Following a quarter of the sweep, in and out, would take 1,700 pages a second.
wait_until 25 rate_is '>=' 1700
unmitigated=$rate
check tenant_says sweeper .promote_limit null

write_policy sweeper sweeper upper_bound=48M
reload_tierd
wait_until 60 rate_is '<=' $((unmitigated / 10))
check tenant_says sweeper '"\(.obstacle) \(.thrash_events > 0)"' 'thrashing true'

ask sweeper set shift=0
ask steady set offset=70M
steady_is_not_slowed() {
    tenant_says steady .promote_limit null || fail "a hot set that moved once was slowed"
}
recovered() {
    steady_is_not_slowed && for_each 'steady sweeper' hot_local_is '>=' 90 &&
        tenant_says sweeper .promote_limit null
}
POLL=2 wait_until 60 recovered
