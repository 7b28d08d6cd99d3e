#!/bin/bash
# A process over clear_limit is never held up by clear_refs. Its shared pages are still told apart
# where the multi-gen LRU is on, and otherwise count as hot.
# quick-kernel: 7.x
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

# clear_refs takes the Referenced flag from every page of its kind, and nothing else here would take
# it from locked ones.
was_never_cleared() {
    compare "$1 referenced MiB" "$(awk '$1 == "Referenced:" { print int($2 / 1024) }' \
        "/proc/${workload_pids[$1]}/smaps_rollup")" '>=' 80
}

stop_damon_stat
echo y >/sys/kernel/mm/lru_gen/enabled
swap_on_zram 256
write_host placement 'clear_limit = 64M'
for name in shared locked; do make_tenant $name upper_bound=32M; done
make_tenant small upper_bound=16M
start_workload shared kind=shared processes=2 size=80M hot=16M offset=60M
start_workload locked kind=locked size=80M hot=16M
start_workload small kind=locked size=40M hot=8M offset=30M
start_tierd

all_placed() {
    placed_within_bound shared 32 90 && placed_within_bound small 16 90 && local_is locked '<=' 32 102
}
settles all_placed
for name in shared small; do ask $name set offset=0; done
POLL=1 wait_until 50 all_placed
check figures_are shared.unseen_bytes=0 locked.heat_known=false
check tenant_is locked .unseen_bytes '>=' $((76 * MIB))
check was_never_cleared locked

# So that the second process maps much of it. Advice can clear what only one does.
ask shared set hot=all
pause 2
ask shared set hot=16M
echo n >/sys/kernel/mm/lru_gen/enabled
ask shared verify
wait_until 30 tenant_is shared .unseen_bytes '>=' $((76 * MIB))
make_tenant shared "${FASTER[@]}"
reload_tierd
holds_for 3 swap_is shared '<=' 1
