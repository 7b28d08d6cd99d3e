#!/bin/bash
# A limit above a tenant or inside it is kept clear as its own would be, and a backstop for one
# tenant takes nothing from a neighbour's memory.low.
# quick-kernel: 6.18
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

swap_on_zram 400
make_tenant pod
make_tenant slice/a
make_tenant low/a lower_protection=30M upper_bound=30M
for name in pod/{grows,full,still} slice/other low/db; do make_cgroup "$name"; done
set_cgroup pod memory.max=300M
set_cgroup pod/grows memory.high=100M
set_cgroup slice memory.max=120M
set_cgroup low memory.low=50M
set_cgroup low/db memory.low=50M
start_workload pod/full size=20M hot=all passes=1
set_cgroup pod/full "memory.max=$(($(<"$CGROUPS/pod/full/memory.current") + 400000))"
for name in pod/still slice/other; do start_workload $name size=20M hot=1M; done
for name in pod/grows slice/a; do start_workload $name size=82M hot=16M offset=20M compressible=1; done
start_workload low/a size=80M hot=4M
start_workload low/db size=50M hot=0
start_tierd
wait_until 20 figures_are {pod,slice/a}.heat_known=true

for name in pod/grows slice/a; do ask $name set size=112M grow_rate=2M; done
for name in pod/grows slice/a; do ask $name grow; done
check compare 'times at the limit inside' "$(limit_events pod/grows)" == 0
check compare 'times at the limit above' "$(limit_events slice)" == 0
check for_each 'pod/grows slice/a' hot_local_is '>=' 95
check for_each 'pod/still slice/other' swap_is == 0

# Children that claim more than their parent has get that, in proportion.
check compare "a's memory.low" "$(<"$CGROUPS/low/a/memory.low")" '>=' $((75 * MIB))
check compare "their parent's" "$(<"$CGROUPS/low/memory.low")" '>=' \
    $(($(<"$CGROUPS/low/a/memory.low") + 50 * MIB))
# Near a limit, the backstop would have the kernel evict the neighbour's pages first.
set_cgroup low memory.max=150M
wait_until 10 grep -qx 0 "$CGROUPS/low/a/memory.low"
stop_tierd
check same "their parent's" "$(<"$CGROUPS/low/memory.low")" $((50 * MIB))

for name in pod/grows slice low; do set_cgroup $name memory.high=max memory.max=max; done
