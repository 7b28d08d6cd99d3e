#!/bin/bash
# tierctl explain sizes a policy under --observe, and says what holds a tenant back once enforced.
# quick-kernel: 7.x
. tests/vm/lib.sh

# explains CGROUP PATTERN...
explains() {
    local pattern
    text=$(tierctl explain "$1") || return
    for pattern in "${@:2}"; do
        [[ $text =~ $pattern ]] || { seen=$text && return 1; }
    done
}

# The hot set is 48 MiB, and the suggestion adds a tenth.
suggestion_fits() {
    explains apps/db 'lower_protection = ([0-9]+)M' || return
    local mib=${BASH_REMATCH[1]}
    compare suggested "$mib" '>=' 48 && compare suggested "$mib" '<=' 60
}

make_cgroup apps/db/worker
make_cgroup apps/unmatched
echo 200M >"$CGROUPS/apps/db/memory.max"
write_policy db apps/db lower_protection=10% upper_bound=80M
start_workload apps/db/worker size=128M hot=48M

check not tierctl explain apps/db 2>/tmp/error
check grep -q 'not running' /tmp/error

start_tierd --observe
wait_until 40 suggestion_fits
check explains apps/db 'policy.d/db.conf:2' '\(20971520 bytes\), set as 10%' \
    'upper bound +80M \(83886080 bytes\)' 'would be doing +demoting.*upper bound' 'left to move'
echo "$text"
check slow_is apps/db == 0

check explains /sys/fs/cgroup/apps/db/ '^Tenant apps/db'
check explains /apps/db/worker 'the tenant above it' 'Tenant apps/db'
check explains apps/unmatched 'No policy matches' 'Tenant \(other\)'
check explains other '^Tenant \(other\)'
check not tierctl explain db 2>/tmp/error
check grep -q "Did you mean 'apps/db'" /tmp/error
stop_tierd

write_policy db apps/db upper_bound=32M thrash_mitigation=off
start_tierd
wait_until 40 explains apps/db 'stopped by +hot pages stay slow.*raise upper_bound' \
    'lower_protection = 32M +; all that upper_bound allows'
echo "$text"
