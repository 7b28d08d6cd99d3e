#!/bin/bash
# Three tenants over their protection each keep it, with no hint faults and with true reports.
# quick-kernel: 6.12
. tests/vm/lib.sh

enable_tpp
count_moves
start_tierd
capacity=$(capacity_mib)
make_paper_tenants "$capacity"
hint_faults=$(vmstat numa_hint_faults)
start_workload a "size=$((capacity * 120 / 256))M"
start_workload b "size=$((capacity * 90 / 256))M"
start_workload c "size=$((capacity * 90 / 256))M"

settles for_each 'a b c' local_is '>=' "$protection" 98
holds_for 3 for_each 'a b c' local_is '>=' "$protection" 98
check slow_is a '>=' $((capacity * 20 / 256))

has_headroom() {
    compare "MiB free above the watermarks" "$(node_free_mib 0)" '>=' 4
}
wait_until 10 has_headroom
wait_until 15 usage_agrees a b c
wait_until 10 moves_agree
check compare "hint faults" $(($(vmstat numa_hint_faults) - hint_faults)) == 0

say 'A protection of more than an equal share'
protection=$((capacity * 112 / 256))
make_tenant a "lower_protection=${protection}M"
for name in b c; do make_tenant $name; done
reload_tierd
settles local_is a '>=' "$protection" 98
