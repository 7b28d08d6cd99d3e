#!/bin/bash
# The first part of `make demo`: the late-arrival case under the stock kernel, then under tierd.
# timeout: 300
. tests/vm/lib.sh

watch_seconds=15
capacity=$(capacity_mib)
results=()

# bar CGROUP: its local memory, out of the local node.
bar() {
    local mib=$(($(local_bytes "$1") / MIB)) full='##############################'
    printf '  %s %-*s %3d MiB' "$1" ${#full} "${full:0:mib * ${#full} / capacity}" "$mib"
}

# show SYSTEM
show() {
    local start second early late
    printf '\n%s: starting the early tenant, then the late one\n' "$1"
    start_late_arrival "$capacity"
    start=$SECONDS
    while :; do
        second=$((SECONDS - start))
        printf '%3d s%s%s\n' "$second" "$(bar early)" "$(bar late)"
        ((second < watch_seconds)) || break
        pause 2
    done
    early=$(($(local_bytes early) / MIB)) late=$(($(local_bytes late) / MIB))
    results+=("$(printf '%-20s %6d MiB %6d MiB %10d%%' "$1" "$early" "$late" $((late * 100 / protection)))")
}

echo "Linux $(uname -r) in QEMU, with about $capacity MiB of local memory for tenants and an emulated slow node."
echo "Two equal tenants use all their memory all the time, and do not both fit. Bars show local memory."

enable_tpp
show 'Stock kernel (TPP)'
discard_workloads
remove_cgroup early
remove_cgroup late

start_tierd
show tierd
printf '\n$ tierctl status\n'
tierctl status

printf '\nLocal memory after %d s. Each tenant is meant to keep %d MiB.\n' "$watch_seconds" "$protection"
printf '%-20s %10s %10s %11s\n' '' early late 'late / that'
printf '%s\n' "${results[@]}"
local_is late '>=' "$protection" 98 || fail "under tierd, $seen"
discard_workloads
