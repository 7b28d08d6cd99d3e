#!/bin/bash
# When a neighbour grows into their shared limit, no page that a KVM guest uses goes to swap.
# shape: nested
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

modprobe kvm_amd
swap_on_zram 512
make_tenant vm
set_cgroup vm memory.max=260M
start_tierd
start_workload vm kind=kvm size=200M hot=100M passes=1
start_workload vm:neighbour size=8M hot=1M
pause 6
ask vm:neighbour set size=88M grow_rate=8M
# The command `grow` would stop it from using its hot set meanwhile.
wait_until 30 has_grown vm:neighbour 88
pause 5
check was_not_killed vm
# 29 MiB must go. Early eviction keeps a twentieth of the limit free besides.
check swap_is vm '<=' 50
check compare 'pages read back' "$(refaults vm)" '<=' 64
set_cgroup vm memory.max=max
