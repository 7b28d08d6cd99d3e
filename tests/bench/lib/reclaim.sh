# shellcheck shell=bash disable=SC2154 # the variables of the other libraries
# tierd's offload beside plain memory.reclaim at the same pace, in tenants that run at the same time.
# `reclaim` is a tenant that tierd scans but does not offload. `reclaim-unscanned` has no policy,
# which spares it the scans only on a host with one tier.
. tests/vm/lib/swap.sh

reclaim_step() {
    local current
    read -r current <"$CGROUPS/$1/memory.current"
    # It fails with EAGAIN when it falls short.
    echo $((current / 20)) 2>/dev/null >"$CGROUPS/$1/memory.reclaim" || true
}

# compare_with_reclaim SYSTEM...
compare_with_reclaim() {
    local step worst_hot
    swap_on_zram 512
    for ((run = 1; run <= ${RUNS:-3}; run++)); do
        declare -A worst_hot=()
        make_tenant tierd "${FAST[@]}" offload_pressure=10%
        make_tenant reclaim
        make_cgroup reclaim-unscanned
        start_tierd
        for system in tierd "$@"; do
            start_workload "$system" size=100M hot=20M warm=20M offset=30M compressible=1
        done
        wait_until 30 swap_is tierd '>' 0
        for ((step = 0; step < 22; step++)); do
            for system; do reclaim_step "$system"; done
            for system in tierd "$@"; do
                ask "$system" placement
                ((${worst_hot[$system]:-1000000} < reply[local_ppm])) || worst_hot[$system]=${reply[local_ppm]}
            done
            pause 0.8
        done
        for system in tierd "$@"; do
            read_memory "$system"
            record "MiB swapped, of 60 cold" $((memory[swap] / MIB))
            record "MiB demoted and still slow" $(($(slow_bytes "$system") / MIB))
            record "Least part of the hot set local" "$(ratio "${worst_hot[$system]}" 1000000)"
            record "Pages read back" "${memory[workingset_refault_anon]}"
        done
        stop_tierd
        remove_tenants
    done
}
