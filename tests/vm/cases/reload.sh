#!/bin/bash
# Reload is all or nothing, keeps heat and counters, tells the caller, and is for root alone.
# quick-kernel: 6.18
. tests/vm/lib.sh

as_nobody() {
    setpriv --reuid=65534 --regid=65534 --clear-groups "$@"
}

bounds='[.tenants[] | "\(.cgroup)=\(.upper_bound_bytes / 1048576)"] | join(" ")'
health='"\(.daemon.last_reload_ok) \(.daemon.reload_failures)"'

make_tenant a upper_bound=32M
make_tenant b upper_bound=32M
make_cgroup c
start_workload a size=64M hot=16M
start_tierd
wait_until "$SETTLE" tenant_is a .demoted_bytes '>=' $((30 * MIB))
wait_until "$SETTLE" tenant_is a .hot_local_bytes '>=' $((14 * MIB))

say 'A good reload'
demoted=$(tenant_status a .demoted_bytes)
write_policy a a upper_bound=40M
write_policy c c upper_bound=48M
rm /etc/tierd/policy.d/b.conf
# Frozen, the tenant touches nothing, so heat that was thrown away could not be learnt again.
echo 1 >"$CGROUPS/a/cgroup.freeze"
check tierctl reload
tierctl status --json >/tmp/after
echo 0 >"$CGROUPS/a/cgroup.freeze"
{ read -r in_force && read -r hot kept; } < <(
    gojq -r "($bounds), (.tenants[0] | \"\(.hot_local_bytes) \(.demoted_bytes)\")" /tmp/after)
check same bounds "$in_force" 'a=40 c=48'
check compare 'hot bytes' "$hot" '>=' $((12 * MIB))
check compare 'demoted bytes' "$kept" '>=' "$demoted"

say 'One bad file refuses the good one too'
write_policy a a upper_bound=24M
write_policy c c uper_bound=48M
check not tierctl reload 2>/tmp/error
check grep -q 'policy.d/c.conf:3: .*upper_bound' /tmp/error
check status_says "($bounds) + \" \" + $health" 'a=40 c=48 false 1'
kill -HUP "$tierd_pid"
wait_until 10 status_says "($bounds) + \" \" + $health" 'a=40 c=48 false 2'
check grep -q 'policy.d/c.conf:3: ' "$OUT/tierd.log"

say 'Anyone may look, and only root may reload'
write_policy c c upper_bound=56M
check same 'socket mode' "$(stat -c '%a %U' /run/tierd/tierd.sock)" '666 root'
check as_nobody tierctl status
check not as_nobody tierctl reload 2>/tmp/error
check grep -q root /tmp/error
check status_says "$bounds" 'a=40 c=48'

say 'SIGHUP'
kill -HUP "$tierd_pid"
wait_until 10 status_says "($bounds) + \" \" + $health" 'a=24 c=56 true 2'
wait_until "$SETTLE" local_is a '<=' 24 102
