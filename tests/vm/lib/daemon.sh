# shellcheck shell=bash
# Starting, asking and stopping tierd. Its log is $OUT/tierd.log.

tierd_pid=''

tierd_answers() {
    kill -0 "$tierd_pid" 2>/dev/null || fail "tierd exited"
    # Starting tierctl again and again would take a third of the CPU from tierd.
    [[ /run/tierd/tierd.sock -nt /run/starting ]] && tierctl status >/dev/null 2>&1
}

# start_tierd [ARG]...: TIERD=build/asan/tierd picks another binary.
# shellcheck disable=SC2120 # most callers have no arguments
start_tierd() {
    : >/run/starting
    "${TIERD:-tierd}" "$@" >>"$OUT/tierd.log" 2>&1 &
    tierd_pid=$!
    POLL=0.2 wait_until 60 tierd_answers >/dev/null
}

# Does nothing unless tierd is running, so that one scenario serves the stock kernel too.
reload_tierd() {
    [[ -z $tierd_pid ]] || tierctl reload >/dev/null
}

has_exited() {
    ! kill -0 "$1" 2>/dev/null
}

# Fails unless tierd was still running and exits cleanly.
stop_tierd() {
    local pid=$tierd_pid
    tierd_pid=''
    kill -TERM "$pid" || fail "tierd had exited"
    (POLL=0.1 wait_until 20 has_exited "$pid" >/dev/null) ||
        fail "tierd is stuck in: $(tail "/proc/$pid"/task/*/{stat,stack})"
    wait "$pid" || fail "tierd exited with status $?"
}

kill_tierd() {
    kill -KILL "$tierd_pid"
    wait "$tierd_pid" 2>/dev/null || true
    tierd_pid=''
}

# status FILTER [JQ_OPTION]...: by gojq, which starts ten times as fast as jq in a guest.
status() {
    tierctl status --json | gojq -r "${@:2}" "$1"
}

# tenant_status CGROUP FILTER: fails if there is no such tenant.
tenant_status() {
    status "(first(.tenants[] | select(.cgroup == \$name)) // error(\"no tenant \" + \$name)) | $2" \
        --arg name "$1"
}

# Conditions: status_is FILTER OPERATOR NUMBER, and tenant_is CGROUP FILTER OPERATOR NUMBER.
status_is() {
    compare "$1" "$(status "$1")" "$2" "$3"
}

tenant_is() {
    compare "$1 $2" "$(tenant_status "$1" "$2")" "$3" "$4"
}

# Conditions: status_says FILTER TEXT, and tenant_says CGROUP FILTER TEXT.
status_says() {
    same "$1" "$(status "$1")" "$2"
}

tenant_says() {
    same "$1 $2" "$(tenant_status "$1" "$2")" "$3"
}

# A condition: log_has PATTERN [OPERATOR COUNT].
log_has() {
    compare "lines with '$1'" "$(grep -cE -- "$1" "$OUT/tierd.log" || true)" "${2:->=}" "${3:-1}"
}
