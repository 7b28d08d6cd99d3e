#!/bin/bash
# A hook that the kernel lacks, or a program that it refuses, costs its own feature. Offload outlasts
# the walk of page tables.
# timeout: 300
# quick-kernel: 6.18
. tests/vm/lib.sh
. tests/vm/lib/btf.sh
. tests/vm/lib/doctor.sh
. tests/vm/lib/swap.sh

say 'Two tracepoints are missing'
rename_in_btf btf_trace_mm_vmscan_kswapd_wake=gone btf_trace_cgroup_mkdir=lost
write_policy web web upper_bound=40M
start_tierd
check features_off_are kswapd=no_hook cgroup_events=no_hook
check log_has '^tierd.*kswapd is off, so .*lacks its hook' == 1
check grep -q '^Warning: cgroup_events is off' <(tierctl status)
make_cgroup web
start_workload web size=90M hot=20M offset=60M
settles placed_within_bound web 40 90
remove_cgroup web
stop_tierd

say 'Neither the walk nor the sum of usage loads'
rename_in_btf bpf_iter_task_vma=gone lru_zone_size=lost
swap_on_zram 300
echo 1 >/proc/sys/kernel/numa_balancing
make_tenant web "${FAST[@]}" upper_bound=40M
make_tenant web/inner
make_cgroup web/main
make_tenant slice/a "${FAST[@]}"
set_cgroup slice memory.swap.max=0
start_workload slice/a size=8M hot=1M
start_workload web/main size=100M hot=16M compressible=1
start_workload web/inner size=30M hot=4M compressible=1
start_tierd
check features_off_are usage=refused heat=no_hook {flushes,cache_heat,placement,strict_bound}=needs_another
check tenant_says web '"\(.obstacle) \(.heat_known)"' 'placement_off false'
wait_until 90 memory_is web/main '<=' 50
check hot_local_is web/main '>=' 90
check swap_is web/inner == 0
check figures_are slice/a.offload_state=swap_max
check usage_agrees web/inner
check tenant_is web .local_bytes '<=' $((52 * MIB))
check tiering_is 1 false
stop_tierd

say 'Symbols are hidden'
restore_btf
at_exit write_setting /proc/sys/kernel/kptr_restrict 0
echo 2 >/proc/sys/kernel/kptr_restrict
start_tierd
check features_off_are heat=no_symbols {flushes,cache_heat,placement,strict_bound}=needs_another
check doctor_finds 1 '^WARN +heat +heat is off.*kptr_restrict' '^FAIL +placement .*it needs heat' '^ok +frames'
