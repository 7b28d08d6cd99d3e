# shellcheck shell=bash
# Assertions and waiting. A condition is a command. One that compares figures leaves them in `seen`,
# which is printed with the outcome.

seen=''
started_us=${EPOCHREALTIME/./}

# Reading from a pipe that stays empty sleeps without starting a program, which is slow in a guest.
exec {idle_pipe}<> <(:)
pause() {
    read -rt "$1" -u "$idle_pipe" || true
}

# Sets now_ms, the time since the script began.
read_clock() {
    now_ms=$(((${EPOCHREALTIME/./} - started_us) / 1000))
}

say() {
    read_clock
    printf '[%3d.%d] %s\n' $((now_ms / 1000)) $((now_ms % 1000 / 100)) "$*"
}

fail() {
    say "FAILED: $*" >&2
    [[ $- == *i* ]] || exit 1
    return 1
}

# check CONDITION...
check() {
    seen=''
    "$@" || fail "$*${seen:+: $seen}"
    say "ok: $*${seen:+: $seen}"
}

not() {
    ! "$@"
}

# wait_until SECONDS CONDITION...
wait_until() {
    local wait_start wait_ms=$(($1 * 1000))
    shift
    read_clock
    wait_start=$now_ms
    until seen='' && "$@"; do
        read_clock
        ((now_ms - wait_start < wait_ms)) ||
            fail "not within $((wait_ms / 1000)) s: $*${seen:+: $seen}" || return
        pause "${POLL:-0.5}"
    done
    read_clock
    say "ok after $((now_ms - wait_start)) ms of $((wait_ms / 1000)) s: $*${seen:+: $seen}"
}

# holds_for SECONDS CONDITION...
holds_for() {
    local hold_start hold_ms=$(($1 * 1000))
    shift
    read_clock
    hold_start=$now_ms
    while :; do
        seen=''
        "$@" || fail "held for only $((now_ms - hold_start)) ms: $*${seen:+: $seen}" || return
        read_clock
        ((now_ms - hold_start < hold_ms)) || break
        pause "${POLL:-0.5}"
    done
    say "ok for $((hold_ms / 1000)) s: $*${seen:+: $seen}"
}

# settles CONDITION...: holds for 2 s on end, starting within SETTLE seconds. Passing through the
# right state on the way to another does not count.
settles() {
    local settle_start since=''
    read_clock
    settle_start=$now_ms
    while :; do
        seen=''
        if "$@"; then
            read_clock
            ((now_ms - ${since:=$now_ms} < 2000)) || break
        else
            since=''
            read_clock
            ((now_ms - settle_start < SETTLE * 1000)) ||
                fail "not settled within $SETTLE s: $*${seen:+: $seen}" || return
        fi
        pause "${POLL:-0.5}"
    done
    say "settled after $((since - settle_start)) ms of $SETTLE s: $*${seen:+: $seen}"
}

# compare LABEL VALUE OPERATOR LIMIT: on integers; a value that is not one fails.
compare() {
    seen+="${seen:+; }$1 $2 (want $3 $4)"
    [[ $2 =~ ^-?[0-9]+$ ]] || return 1
    local expression="$2 $3 $4"
    ((expression))
}

# same LABEL TEXT EXPECTED
same() {
    seen+="${seen:+; }$1 '$2' (want '$3')"
    [[ $2 == "$3" ]]
}
