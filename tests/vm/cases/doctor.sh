#!/bin/bash
# tierctl doctor finds what is wrong with a host, with and without the daemon.
# shape: late-node
# boot: alone
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/doctor.sh

say 'As booted: the dax device is offline, and there is no policy'
make_dax_devices
check doctor_finds 0 '^WARN +dax .*daxctl .* dax[0-9]' '^ok +tiers +no slow tier' \
    '^WARN +patterns +there is no policy' '^WARN +daemon +tierd is not running' '^ok +PSI'

say 'The remedy works as printed'
echo offline >/sys/devices/system/memory/auto_online_blocks
read -ra remedy < <(grep -o "daxctl [^']*" "$OUT/doctor.log")
"${remedy[@]}" >/dev/null

say 'Faults in the policies'
make_tenant big lower_protection=2G offload=on
write_policy typo 'sytem.slice/*'
mkdir -p "$CGROUPS/bare/child"
write_policy bare bare/child
check doctor_finds 0 '^ok +dax' '^ok +tiers +local nodes 0, slow nodes 1' '^ok +kernel tiers' \
    '^WARN +protections +they add up to 2G' '^WARN +swap +none' \
    "^WARN +patterns .*typo.conf:2: 'sytem.slice/\*'" '^WARN +tenants .*bare/child.*\+memory'
write_policy typo big upper_bound=1,5G
check doctor_finds 1 '^FAIL +configuration .*typo.conf:3: '
rm /etc/tierd/policy.d/{typo,bare}.conf

say 'A healthy host, under a daemon whose configuration is elsewhere'
write_policy big big lower_protection=100M offload=on
mv /etc/tierd /tmp/elsewhere
: >/tmp/elsewhere/tierd.conf
modprobe zram
echo 64M >/sys/block/zram0/disksize
mkswap -q /dev/zram0
swapon /dev/zram0
start_tierd --config /tmp/elsewhere/tierd.conf
check doctor_finds 0 '^0 failure\(s\), 0 warning' '^ok +protections +100M of' '^ok +daemon'
check setpriv --reuid=65534 --regid=65534 --clear-groups tierctl doctor >"$OUT/as-nobody"
check grep -q '^skip  *privileges' "$OUT/as-nobody"

say 'Other movers'
echo 1 >/proc/sys/kernel/numa_balancing
cp /usr/bin/sleep /tmp/numad
/tmp/numad 600 &
wait_until 10 doctor_finds 0 '^WARN +NUMA balancing +turned back on' \
    "^WARN +other movers +numad \(pid $!\)"
stop_tierd
# Debian builds 6.1 without DAMON.
if [[ $KERNEL != 6.1 ]]; then
    kdamonds=/sys/kernel/mm/damon/admin/kdamonds
    stop_damon_stat
    echo 1 >$kdamonds/nr_kdamonds
    echo 1 >$kdamonds/0/contexts/nr_contexts
    echo paddr >$kdamonds/0/contexts/0/operations
    echo 1 >$kdamonds/0/contexts/0/targets/nr_targets
    echo on >$kdamonds/0/state
    check doctor_finds 0 "^WARN +other movers +DAMON \(pid $(<$kdamonds/0/pid)\)"
    echo off >$kdamonds/0/state
fi

say 'Requirements'
check hidden /sys/kernel/btf true 1 '^FAIL +BTF'
check hidden /sys/fs/cgroup 'mkdir /sys/fs/cgroup/v1; mount -t cgroup -o none,name=v1 v1 /sys/fs/cgroup/v1' \
    1 '^FAIL +cgroup.*v2' '^skip +patterns'
echo 2 >/proc/sys/kernel/kptr_restrict
check doctor_finds 1 '^FAIL .*kptr_restrict'
echo 0 >/proc/sys/kernel/kptr_restrict
