# shellcheck shell=bash disable=SC2154,SC2034 # variables pass between the libraries and the tests
# Ways to misbehave, and the daemon's vital signs. `mischief` with no arguments lists its commands.

declare -A mischief_pids=()

# start_mischief CGROUP COMMAND...: returns once it is ready. CGROUP:SUFFIX names one of several.
start_mischief() {
    local said=/run/mischief.${1//\//-}
    : >"$said"
    exec_in_cgroup "${1%%:*}" "${RUN_AS[@]}" mischief "${@:2}" >"$said" &
    mischief_pids[$1]=$!
    POLL=0.1 wait_until 90 test -s "$said" >/dev/null
}

# await_mischief NAME: fails unless it ends with its data intact.
await_mischief() {
    wait "${mischief_pids[$1]}" || fail "mischief in $1 ended with status $?"
}

stop_mischief() {
    kill -TERM "${mischief_pids[$1]}"
    await_mischief "$1"
}

RUN_AS=()
as_nobody() {
    local RUN_AS=(setpriv --reuid=65534 --regid=65534 --clear-groups)
    "$@"
}

# stall_device CGROUP rbps|wbps: sets `device` to a new disk on which that cgroup's reads or writes
# wait until resume_device CGROUP.
declare -A stalled_devices=()
stall_device() {
    local file=/var/tmp/disk.$1
    modprobe loop
    truncate -s 64M "$file"
    device=$(losetup --find --show "$file")
    stalled_devices[$1]=$device
    echo "$(<"/sys/block/${device##*/}/dev") $2=2" >"$CGROUPS/$1/io.max"
    at_exit resume_device "$1"
}

resume_device() {
    local device=${stalled_devices[$1]:-}
    [[ $device ]] || return 0
    echo "$(<"/sys/block/${device##*/}/dev") rbps=max wbps=max" >"$CGROUPS/$1/io.max"
    losetup --detach "$device"
    unset "stalled_devices[$1]"
}

# The descriptors that tierd holds, and its private memory.
count_descriptors() {
    local all=("/proc/$tierd_pid/fd"/*)
    echo "${#all[@]}"
}

private_kib() {
    awk '$1 == "RssAnon:" || $1 == "VmSwap:" { sum += $2 } END { print sum }' "/proc/$tierd_pid/status"
}

# A condition: descriptors_are OPERATOR COUNT.
descriptors_are() {
    compare descriptors "$(count_descriptors)" "$1" "$2"
}

# read_vitals: sets vitals[KEY] from the `daemon` object, which comes early in the status. Parsing
# all of it would take seconds where there are many tenants.
read_vitals() {
    local pair
    declare -gA vitals=()
    read -rN 2048 pair < <(mischief send $'status\n' || true) || true
    pair=${pair#*'"daemon":{'}
    pair=${pair%%\}*}
    for pair in ${pair//,/ }; do
        pair=${pair//\"/}
        vitals[${pair%:*}]=${pair#*:}
    done
}

# A condition: vital_is KEY OPERATOR NUMBER.
vital_is() {
    read_vitals
    compare "$1" "${vitals[$1]:-}" "$2" "$3"
}

# A condition: the loop has never stood still. It ticks each second, and shares the guest's one CPU.
kept_its_tick() {
    vital_is longest_tick_gap_us '<' 5000000
}

# A condition: obstacles_are 'CGROUP=OBSTACLE...', for all that have a lasting one.
obstacles_are() {
    same obstacles "$(status '[.tenants[] | select(.obstacle | IN("none", "at_bound", "at_share") |
        not) | "\(.cgroup)=\(.obstacle)"] | join(" ")')" "$1"
}
