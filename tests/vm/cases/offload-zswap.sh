#!/bin/bash
# One node and zswap: each profile takes its own step, a nested tenant is left alone, and the saving
# is net of the compressed copy.
# shape: one-node
# disks: 256M 256M 256M,throttling.iops-read=5 256M,throttling.bps-write=4194304
# quick-kernel: 7.x
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

echo Y >/sys/module/zswap/parameters/enabled
swap_on /dev/vdd
make_tenant paper offload=on
make_tenant aggressive offload=aggressive
make_tenant capped offload=on offload_ratio=50% offload_max_step=2% offload_interval=1h
make_tenant web "${FAST[@]}"
make_cgroup web/main
make_tenant web/nested
for name in paper aggressive capped; do start_workload $name size=100M hot=1M compressible=1; done
start_workload web/main size=50M hot=10M offset=20M compressible=1
start_workload web/nested size=20M hot=1M
start_tierd

# took_steps CGROUP PER_100000 INTERVAL_MS: as many steps of that size as there was time for.
took_steps() {
    local swap step=$((100 * MIB * $2 / 100000 / 1024)) steps
    read -r swap <"$CGROUPS/$1/memory.swap.current"
    read_clock
    steps=$(((now_ms - first_ms) / $3 + 1))
    compare "$1 swap KiB" $((swap / 1024)) '>=' $((step * (steps > 1 ? steps - 1 : 1) * 80 / 100)) &&
        compare "$1 swap KiB" $((swap / 1024)) '<=' $((step * (steps + ($3 < 60000)) * 105 / 100))
}

POLL=0.2 wait_until 20 swap_is aggressive '>' 0
first_ms=$now_ms
# 70% of its cold 40 MiB.
wait_until 60 swap_is web/main '>=' 28
check hot_local_is web/main '>=' 95
check took_steps paper 50 6000
check took_steps aggressive 500 2000
check took_steps capped 2000 3600000
check swap_is web/nested == 0

# So that the figures stand still.
write_policy web web
reload_tierd
saving_agrees() {
    read_tenants
    read_memory web/main
    near offloaded "${figure[web.offloaded_bytes]}" "${memory[zswapped]}" &&
        near saved "${figure[web.saved_bytes]}" $((memory[zswapped] - memory[zswap]))
}
wait_until 30 saving_agrees
check compare "compressed KiB" $((memory[zswap] / 1024)) '>=' 5120
check same "back end" "${figure[swap_backend]}" zswap
