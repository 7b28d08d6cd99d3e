#!/bin/bash
# tierctl doctor on a host whose faults date from its boot.
# shape: flat
# kernel-args: psi=0 lockdown=integrity cgroup_disable=memory
# boot: alone
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/doctor.sh

mountpoint -q /sys/kernel/security || mount -t securityfs security /sys/kernel/security
check doctor_finds 1 '^FAIL +cgroup v2 .*memory controller' '^WARN +PSI .*psi=1' \
    '^WARN +debugfs +lockdown=integrity' '^ok +lockdown' \
    '^WARN +kernel tiers +CPU-less node 2 ' '^ok +tiers +local nodes 0,1, slow nodes 2'

echo confidentiality >/sys/kernel/security/lockdown
check doctor_finds 1 '^FAIL +lockdown .*confidentiality'
