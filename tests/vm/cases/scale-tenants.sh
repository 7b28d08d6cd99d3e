#!/bin/bash
# 500 tenants are each held to their bound, and status answers though clients never read. Matches
# and requests past the limits are refused.
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/faults.sh

# The largest local anonymous memory among the tenants, by the kernel's figures.
all_within() {
    compare 'most local KiB' "$(cat "$CGROUPS"/crowd/t*/memory.numa_stat |
        awk -F'[ =]' '$1 == "anon" && $3 > most { most = $3 } END { print most / 1024 }')" '<=' "$1"
}

# answers REQUEST PATTERN [WIDTH]: the request is padded to that width.
answers() {
    local request
    printf -v request '%*s\n' "${3:-0}" "$1"
    seen=$(mischief send "$request")
    # shellcheck disable=SC2053 # a pattern
    [[ $seen == $2 ]]
}

make_cgroup crowd/none
write_policy crowd 'crowd/t*' lower_protection=128K upper_bound=256K
write_policy excess 'excess/*'
start_mischief test crowd "$CGROUPS/crowd/t" 500 512
start_tierd
wait_until 60 local_is crowd '<=' 126
POLL=2 wait_until 20 all_within 256
check compare "the parent's memory.low" "$(<"$CGROUPS/crowd/memory.low")" '>=' $((500 * 384 * 1024))
check compare 'tenants in the table' "$(tierctl status | grep -c 'crowd/t')" == 500
descriptors=$(count_descriptors)

say 'Clients that never read a status larger than the socket holds'
check compare 'status bytes' "$(mischief send $'status\n' | wc -c)" '>' \
    "$(</proc/sys/net/core/wmem_default)"
start_mischief test:root idle-clients 8 1
as_nobody start_mischief test:nobody idle-clients 200 1
check descriptors_are '<=' $((descriptors + 40))
check answers status '*"ok":false*too long*' 300
check answers stats '*"ok":false*unknown request*'
check kept_its_tick
stop_mischief test

say 'More matches than the limit of 4096'
mkdir "$CGROUPS/excess" "$CGROUPS"/excess/{1..3600}
wait_until 30 log_has 'cgroups match beyond the limit of 4096 tenants' == 1
wait_until 30 vital_is tenants_refused == 4
rmdir "$CGROUPS"/excess/{1..4}
wait_until 30 vital_is tenants_refused == 0

say 'The idle clients have been dropped by now'
wait_until 20 descriptors_are '<=' "$descriptors"
stop_mischief test:root
stop_mischief test:nobody
stop_tierd
check same "the parent's memory.low" "$(<"$CGROUPS/crowd/memory.low")" 0
check log_has . '<=' $((150 + SECONDS))
