#!/bin/bash
# With room for all, nothing moves, even above the protections. An upper bound applies all the same.
# quick-kernel: 6.18
. tests/vm/lib.sh

start_tierd
capacity=$(capacity_mib)
make_paper_tenants "$capacity"
count_moves
large=$((capacity * 120 / 256)) small=$((capacity * 40 / 256))
start_workload a "size=${large}M"
start_workload b "size=${small}M"
start_workload c "size=${small}M"

holds_for 6 for_each 'a b c' slow_is == 0
check local_is a '>=' "$large"
check status_is '[.tenants[] | .promoted_bytes + .demoted_bytes] | add' == 0
check compare "widest line of tierctl status" "$(tierctl status | wc -L)" '<=' 100

write_policy a a "lower_protection=$((protection / 2))M" "upper_bound=${protection}M"
reload_tierd
at_bound() {
    local_is a '<=' "$protection" 102 && local_is a '>=' "$protection" 90
}
settles at_bound
check for_each 'b c' slow_is == 0

# All of a's memory began local, so what is slow now is the balance of its moves.
balance_agrees() {
    near "demoted less promoted" "$(tenant_status a '.demoted_bytes - .promoted_bytes')" \
        "$(slow_bytes a)"
}
wait_until 10 balance_agrees
wait_until 10 moves_agree
