#!/bin/bash
# Growth that outruns eviction lowers the thresholds under a limit and a bound, and widens the
# headroom. They climb back once it ends. A fixed threshold stays where it is.
# disks: 512M 512M,throttling.bps-write=4194304
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_on /dev/vde
make_tenant adaptive
make_tenant fixed early_eviction=fixed
make_tenant bounded upper_bound=64M
make_tenant bounded-fixed upper_bound=64M early_eviction=fixed
for name in adaptive fixed; do
    echo 60M >"$CGROUPS/$name/memory.high"
    start_workload $name size=50M hot=2M
done
for name in bounded bounded-fixed; do start_workload $name size=80M hot=8M; done
start_tierd
wait_until 20 for_each 'bounded bounded-fixed' local_is '<=' 64 102
calm_headroom=$(status '.nodes[0].headroom_bytes')

ask bounded set burst=300M burst_every=1
ask bounded-fixed set burst=100M burst_every=1
demotes_early() {
    local threshold fixed headroom
    read -r threshold fixed headroom < <(status '[.tenants[] | select(.cgroup | startswith("bounded")) |
        .demote_threshold_bytes] + [.nodes[0].headroom_bytes] | join(" ")')
    ((fixed == 64 * MIB)) || fail "the fixed threshold moved to $fixed"
    compare threshold "$threshold" "$1" $((64 * MIB)) && compare headroom "$headroom" "$2" $((calm_headroom + MIB))
}
wait_until 30 demotes_early '<' '>'
for name in bounded bounded-fixed; do ask $name set burst=0; done

evicts_below() {
    read_tenants
    [[ ${figure[fixed.evict_threshold_bytes]} == $((57 * MIB)) ]] || fail "the fixed threshold moved"
    compare threshold "${figure[adaptive.evict_threshold_bytes]}" "$@"
}
# Bursts end just under the limit, since the kernel's reclaim there can take most of a tenant.
burst_lowers_it() {
    local name bytes
    wait_until 30 for_each 'adaptive fixed' memory_is '<=' 58 >/dev/null
    ! evicts_below '<=' $((48 * MIB)) || return 0
    for name in adaptive fixed; do ask $name set size=30M; done
    # So that the fall and the rise are not in one cycle.
    pause 2
    for name in adaptive fixed; do
        read -r bytes <"$CGROUPS/$name/memory.current"
        ask $name set size=$((30 * 1024 + 59 * 1024 - bytes / 1024))K
        ask $name grow
    done
    pause 1
    return 1
}
wait_until 40 burst_lowers_it
lowest=${figure[adaptive.evict_threshold_bytes]}
check compare threshold "$lowest" '>=' $((36 * MIB - 1024))
wait_until 30 memory_is adaptive '<=' 50
check memory_is fixed '>=' 54
wait_until 20 evicts_below '>=' $((lowest + MIB))
check evicts_below '<' $((57 * MIB))
wait_until 30 demotes_early == '<='

# The last check of their data would otherwise go through swap again and again.
for name in adaptive fixed; do echo max >"$CGROUPS/$name/memory.high"; done
