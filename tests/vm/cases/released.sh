#!/bin/bash
# What each release in tests/released offered still works: its policies, saved state, commands,
# socket requests, exit codes, JSON fields and metric names.
# packages: socat
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

# exits STATUS COMMAND...
exits() {
    local code=0
    "${@:2}" &>/dev/null || code=$?
    compare status "$code" == "$1"
}

request() {
    echo "$1" | socat -t 10 - UNIX-CONNECT:/run/tierd/tierd.sock
}

# Each setting that is in force, after the file and section that it is from.
list_settings() {
    tierctl check --config "$1" | awk '/^#/ { sub(/.*\//, ""); file = $0 } /^\[/ { section = $0 }
        / = / { print "setting", file, section, $0 }'
}

list_fields() {
    # shellcheck disable=SC2016 # jq's variables
    request status | gojq -r 'del(.other) | paths(type != "object" and type != "array") as $path |
        "field \($path | map(strings) | join(".")) \(getpath($path) | type)"'
}

list_metrics() {
    awk '$2 == "TYPE" { type = $4 } !/^#/ { gsub(/="[^"]*"/, ""); print "metric", $1, type }' "$1"
}

# offers LIST CONFIG
offers() {
    { list_settings "$2" && list_fields && list_metrics /run/released.prom; } | sort -u >"$OUT/offered"
    same 'no longer offered' "$(grep -vxFf "$OUT/offered" "$1" | grep -v '^#')" ''
}

swap_on_zram 64
make_cgroup every-key
set_cgroup every-key memory.max=100M
start_workload every-key size=20M
for release in "$PWD"/tests/released/*/; do
    say "Release $(basename "$release")"
    config=${release}tierd.conf
    start_tierd --config "$config"
    POLL=1 wait_until 40 offers "${release}offered" "$config"
    check status_says '(.other | keys) == (.tenants[0] | keys)' true
    check same reload "$(request reload | gojq .ok)" true
    check same refusal "$(request other | gojq -c '[.ok, (.error | type)]')" '[false,"string"]'
    for command in status 'status --json' 'explain every-key' 'explain other' reload --help --version \
        "check --config $config" "doctor --config $config"; do
        # shellcheck disable=SC2086 # a command and its arguments
        check exits 0 tierctl $command
    done
    stop_tierd
done

check exits 1 tierctl status
check exits 2 tierctl no-such-command
check exits 1 tierd --config /absent.conf
check exits 2 tierd --no-such-flag
for flag in --help --version --restore; do check exits 0 tierd $flag; done

say 'Saved state, version 1'
echo 0 >/proc/sys/kernel/numa_balancing
set_cgroup every-key memory.low=8M
printf '%s\n' 'tierd-saved 1' '0 2 0 2 /proc/sys/kernel/numa_balancing' \
    "$(stat -c %i "$CGROUPS/every-key") $((4 * MIB)) $((8 * MIB)) $((8 * MIB)) every-key/memory.low" \
    end >/run/tierd/saved
check tierd --restore
check same restored "$(</proc/sys/kernel/numa_balancing) $(<"$CGROUPS/every-key/memory.low")" "2 $((4 * MIB))"
