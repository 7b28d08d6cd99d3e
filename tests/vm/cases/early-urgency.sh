#!/bin/bash
# Of more evictions than there are workers, those of urgent tenants go first, and none starves.
# shape: one-node
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

# swapped GROUP: sets kib to what its tenants have in swap.
swapped() {
    local file bytes
    kib=0
    for file in "$CGROUPS/$1"/*/memory.swap.current; do
        read -r bytes <"$file"
        kib=$((kib + bytes / 1024))
    done
}

swap_on_zram 256
# By name, and so without classes, the calm ones would be served first.
names=({calm,urgent}/{1..8})
for name in "${names[@]}"; do
    make_cgroup "$name"
    spawn_workload "$name" size=10M hot=0
done
for name in "${names[@]}"; do await_workload "$name"; done
for name in urgent/{1..8}; do
    echo $(($(<"$CGROUPS/$name/memory.current") + MIB)) >"$CGROUPS/$name/memory.max"
done
write_policy all '*/[1-8]' early_eviction=off
start_tierd
wait_until 30 status_says '[.tenants[] | select(.activity == "settled" and .hot_local_bytes < 1048576) |
    .urgency] | join("")' 7777777722222222

# It is all over in a second, so this shell must not wait for the CPU.
chrt --fifo --reset-on-fork --pid 1 $$
# One step each, of 4 MiB, all due in the same tick.
write_policy all '*/[1-8]' early_eviction=off offload=on offload_{ratio,max_step}=39% offload_interval=1h
# tierctl would wait for the CPU too, and might return when most of it was over.
kill -HUP "$tierd_pid"
urgent_are_mostly_done() {
    swapped calm
    calm_kib=$kib
    swapped urgent
    compare 'urgent KiB in swap' "$kib" '>=' $((20 * 1024))
}
POLL=0.02 wait_until 30 urgent_are_mostly_done
check compare 'calm KiB in swap by then' "$calm_kib" '<=' $((kib / 2))
wait_until 30 for_each "${names[*]}" swap_is '>=' 3
for name in urgent/{1..8}; do echo max >"$CGROUPS/$name/memory.max"; done
