#!/bin/bash
# A tenant grows 16 MiB past memory.high, swapping to NBD over 40 Mbit/s beside four bulk TCP flows.
# shape: one-node
# timeout: 1800
. tests/bench/lib.sh
. tests/vm/lib/network.sh

# tierd-unmarked is the same daemon with marking off. tierd-uncongested shows the least time that
# the link allows.
measure() {
    local before start_ms
    [[ $system == tierd-unmarked ]] || write_host network "swap_target = $STORAGE:$NBD_PORT"
    make_tenant blocked
    reload_tierd
    start_workload blocked size=24M hot=1M
    shape_switch
    [[ $system == tierd-uncongested ]] || congest 4

    read_swap_written
    read_clock
    before=$swap_written start_ms=$now_ms
    echo 25M >"$CGROUPS/blocked/memory.high"
    ask blocked set size=40M
    POLL=0.1 wait_until 300 swap_written_is '>=' $((before + 12 * MIB)) >/dev/null
    record "Seconds to evict 12 MiB" "$(ratio $((now_ms - start_ms)) 1000)" '<= 0.7 of unmarked'
    ANSWER_LIMIT=300 ask blocked grow
    read_clock
    record "Seconds until the tenant has its memory" "$(ratio $((now_ms - start_ms)) 1000)"

    relieve
    tc -n switch qdisc delete dev storage root
}

make_network
start_nbd_swap
compare_systems measure tierd-unmarked tierd tierd-uncongested
