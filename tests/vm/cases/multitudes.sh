#!/bin/bash
# A page with over a thousand mappers is not pinned, and thousands of removed cgroups are summed a few
# at a time.
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/faults.sh

bpf_calls=/sys/kernel/tracing/events/syscalls/sys_enter_bpf

write_host placement 'scan_cpu = 100%'
make_tenant throng upper_bound=0
start_mischief throng throng 1030 1024
start_tierd
throng_has_moved() {
    compare 'KiB that the first process has on the slow node' \
        "$(awk '/ anon=256 / && match($0, / N1=[0-9]+/) { sum += substr($0, RSTART + 4) * 4 } END { print sum + 0 }' \
            "/proc/${mischief_pids[throng]}/numa_maps")" == 1024
}
wait_until 90 throng_has_moved
check tenant_is throng .unmovable_bytes.pinned == 0
stop_mischief throng
stop_tierd

make_tenant pod
echo +memory >"$CGROUPS/pod/cgroup.subtree_control"
mischief litter "$CGROUPS/pod/job" /dev/shm/litter 2000
check local_is pod '>=' 62
start_tierd
check usage_agrees pod
# The kernel's count of the calls that run a program. No one of them may hold the CPU for long.
echo 'hist:keys=cmd if cmd == 10' >>"$bpf_calls/trigger"
at_exit write_setting "$bpf_calls/trigger" '!hist:keys=cmd'
tierctl reload >/dev/null
# From Linux 7.1 the pages go to the parent, and few removed cgroups linger.
check compare 'runs for a sum' "$(awk '$1 == "Hits:" { print $2 }' "$bpf_calls/hist")" '>' \
    $(($(awk '$1 == "nr_dying_descendants" { print $2 }' "$CGROUPS/pod/cgroup.stat") / 80))
# Removed cgroups go for good in mid-sum, as their files do.
rm /dev/shm/litter* &
holds_for 12 status_says .features.usage on
wait $!
wait_until 10 usage_agrees pod
