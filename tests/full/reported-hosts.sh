#!/bin/bash
# Situations that users of similar tools have reported, each alone and at its full size.
# timeout: 900
# boot: alone
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_ban_above() {
    local splits
    make_tenant slice/a "${FAST[@]}"
    set_cgroup slice memory.swap.max=0
    start_workload slice/a kind=huge size=240M hot=48M
    splits=$(vmstat thp_split_page)
    start_tierd
    wait_until 20 figures_are slice/a.offload_state=swap_max
    holds_for 10 grep -qx 'fail 0' "$CGROUPS/slice/memory.swap.events"
    check compare 'huge pages split' $(($(vmstat thp_split_page) - splits)) == 0
    check figures_are slice/a.offload_state=swap_max
}

limit_inside() {
    make_tenant pod
    make_cgroup pod/app
    set_cgroup pod memory.max=200M
    set_cgroup pod/app memory.high=150M
    start_tierd
    start_workload pod/app size=120M hot=16M
    ask pod/app set size=180M grow_rate=2M
    ask pod/app grow
    check compare 'times at the limit' "$(limit_events pod/app)" '<=' 5
    set_cgroup pod memory.max=max
    set_cgroup pod/app memory.high=max
}

# Children that claim more than their parent has share that out in proportion.
protected_sibling() {
    make_tenant slice/a lower_protection=100M upper_bound=100M
    make_cgroup slice/db
    set_cgroup slice memory.low=150M
    set_cgroup slice/db memory.low=150M
    start_workload slice/db size=150M hot=0
    start_workload slice/a size=240M hot=20M
    start_tierd
    settles placed_within_bound slice/a 100 90
    check compare "the slice's memory.low" "$(<"$CGROUPS/slice/memory.low")" '>=' \
        $(($(<"$CGROUPS/slice/a/memory.low") + 150 * MIB))
}

removed_child() {
    make_tenant pod upper_bound=100M
    make_cgroup pod/job
    make_cgroup pod/web
    fill_cache pod/job /var/tmp/job 250
    rmdir "$CGROUPS/pod/job"
    start_workload pod/web size=40M
    start_tierd
    settles placed_within_bound pod 100 95 pod/web
}

exited_main_thread() {
    make_tenant pod upper_bound=100M
    start_workload pod size=240M hot=48M offset=160M leaderless=1
    start_tierd
    settles placed_within_bound pod 100 95
    check swap_is pod == 0
}

folder_cache() {
    make_tenant pod "${FAST[@]}"
    in_cgroup pod sh -c "seq -f /var/tmp/%0200g 135000 | xargs rm -f"
    check memory_is pod '>=' 55
    start_tierd
    wait_until 90 memory_is pod '<=' 8
}

locked_file_beside_cache() {
    make_tenant pod upper_bound=100M
    start_workload pod kind=file path=/var/tmp/locked size=180M hot=40M offset=120M lock_all=1
    fill_cache pod /var/tmp/idle 160
    start_tierd
    settles placed_within_bound pod 100 95
}

bound_thread() {
    make_tenant pod upper_bound=80M
    start_tierd
    start_workload pod size=160M hot=16M bound_thread=1 node=0
    wait_until "$SETTLE" figures_are pod.obstacle=unmovable
    ask pod set hot=all passes=0
    holds_for 5 hot_local_is pod == 100
}

swap_on_zram 512
for situation in swap_ban_above limit_inside protected_sibling removed_child exited_main_thread \
    folder_cache locked_file_beside_cache bound_thread; do
    say "$situation"
    "$situation"
    stop_tierd
    for top in pod slice; do [[ ! -d $CGROUPS/$top ]] || remove_cgroup $top; done
    rm -rf /etc/tierd /var/tmp/{job,locked,idle}
done
