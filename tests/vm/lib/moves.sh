# shellcheck shell=bash
# The kernel's own count of moved pages, by reason. /proc/vmstat would mix in compaction.

migrate_event=/sys/kernel/tracing/events/migrate/mm_migrate_pages
move_histogram=hist:keys=reason:vals=succeeded,failed

stop_counting_moves() {
    echo "!$move_histogram" >>"$migrate_event/trigger"
}

count_moves() {
    echo "$move_histogram" >>"$migrate_event/trigger"
    at_exit stop_counting_moves
}

# Sets these, in pages since count_moves: moved_by_call (move_pages and migrate_pages),
# and for every reason but compaction, moved and unmoved (tried and failed).
# shellcheck disable=SC2034 # for the caller
read_moves() {
    local key reason succeeded failed
    moved=0 unmoved=0 moved_by_call=0
    while read -r _ key reason _ _ _ _ succeeded _ failed; do
        # The numbers are those of the kernel's enum migrate_reason.
        [[ $key == reason: && $reason != 0 ]] || continue
        moved=$((moved + succeeded)) unmoved=$((unmoved + failed))
        [[ $reason != 3 ]] || moved_by_call=$succeeded
    done <<<"$(<"$migrate_event/hist")"
}

# near LABEL BYTES EXPECTED: a condition; within 2% or 2 MiB.
near() {
    local error=$(($2 - $3))
    compare "$1 is $(($2 / 1024)) KiB against $(($3 / 1024)), off by" $((${error#-} / 1024)) '<=' \
        $(($3 / 50 > 2 * MIB ? $3 / 50 / 1024 : 2048))
}

# A condition: for each CGROUP, tierd reports the usage that memory.numa_stat does.
usage_agrees() {
    local cgroup reported_local reported_slow found=0
    while read -r reported_local reported_slow cgroup; do
        [[ " $* " == *" $cgroup "* ]] || continue
        found=$((found + 1))
        near "$cgroup local" "$reported_local" "$(local_bytes "$cgroup")" || return
        near "$cgroup slow" "$reported_slow" "$(slow_bytes "$cgroup")" || return
    done < <(status '.tenants[] | "\(.local_bytes) \(.slow_bytes) \(.cgroup)"')
    compare "tenants found" "$found" == $#
}

# A condition: tierd reports the moves that the kernel counted. It claims those that it made by
# system call, and may claim more: page cache that it had the kernel's reclaim demote.
moves_agree() {
    local total by_call
    read -r total by_call < <(status '[.tenants[], .other | .promoted_by, .demoted_by] |
        "\(map(add) | add) \(map(.tierd + .other) | add)"') || return
    read_moves
    near "all that moved" "$total" $((moved * 4096)) &&
        compare "pages moved on request" $((by_call / 4096)) '>=' $((moved_by_call * 98 / 100))
}
