#!/bin/bash
# A PSI trigger ends a step that is under way, an hour before the next measurement is due.
# shape: one-node
# disks: 256M 256M 256M,throttling.iops-read=5 256M,throttling.bps-write=4194304
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_on /dev/vdg
# At 4 MiB/s, the step would last for half a minute.
one_step=(offload=on offload_ratio=80% offload_max_step=80% offload_interval=1h)
make_tenant web "${one_step[@]}" offload_pressure=90%
make_cgroup web/cold
make_cgroup web/squeezed
start_workload web/cold size=150M hot=1M
start_tierd
wait_until 20 swap_is web/cold '>=' 8
# A new threshold needs new triggers, here at 30 ms of stall.
write_policy web web "${one_step[@]}" offload_pressure=0.5%
reload_tierd
check figures_are web.offload_state=active

echo 4M >"$CGROUPS/web/squeezed/memory.high"
in_cgroup web/squeezed dd if=/dev/zero of=/var/tmp/file bs=64K count=500 conv=fsync status=none
wait_until 4 figures_are web.offload_state=pressure
read_memory web/cold
check swap_is web/cold '<=' 90
holds_for 6 swap_is web/cold '<=' $((memory[swap] / MIB + 2))
