# shellcheck shell=bash
# Driving the test workload; `workload --help` lists its settings and commands. A workload is named
# after its cgroup. CGROUP:SUFFIX names one of several in a cgroup.

declare -A workload_pids=() workload_inputs=() workload_outputs=() reply=()

# await_workload NAME: reads its next answer into the array `reply`.
await_workload() {
    local line='' part word deadline=$((SECONDS + ${ANSWER_LIMIT:-90}))
    until IFS= read -rt 1 -u "${workload_outputs[$1]}" part; do
        line+=$part
        ! has_exited "${workload_pids[$1]}" || fail "workload $1 died" || return
        ((SECONDS < deadline)) || fail "workload $1 does not answer" || return
    done
    line+=$part
    [[ $line == ok* ]] || fail "workload $1: $line" || return
    reply=()
    for word in ${line#ok}; do reply[${word%=*}]=${word#*=}; done
}

# spawn_workload NAME KEY=VALUE...: returns at once; follow it with await_workload.
# WORKLOAD_PREFIX is a command to run it under.
spawn_workload() {
    local name=$1 pipe=/run/workload.${1//\//-} input output node mask=0
    shift
    for node in "${LOCAL_NODES[@]}"; do mask=$((mask | 1 << node)); done
    rm -f "$pipe".{in,out}
    mkfifo "$pipe".{in,out}
    exec {input}<>"$pipe.in" {output}<>"$pipe.out"
    # shellcheck disable=SC2086 # a command and its arguments
    exec_in_cgroup "${name%%:*}" ${WORKLOAD_PREFIX:-} workload "local=$mask" "$@" <&"$input" >&"$output" &
    workload_pids[$name]=$! workload_inputs[$name]=$input workload_outputs[$name]=$output
}

# start_workload NAME KEY=VALUE...: returns once its memory is filled.
start_workload() {
    spawn_workload "$@"
    await_workload "$1"
}

# ask NAME COMMAND...: leaves the answer in the array `reply`.
ask() {
    echo "${*:2}" >&"${workload_inputs[$1]}"
    await_workload "$1"
}

# forget_workload NAME: for one that the test has killed on purpose.
forget_workload() {
    local input=${workload_inputs[$1]} output=${workload_outputs[$1]}
    exec {input}>&- {output}>&-
    wait "${workload_pids[$1]}" 2>/dev/null || true
    unset "workload_pids[$1]"
}

# stop_workload NAME: fails unless every byte of its data is intact.
stop_workload() {
    ask "$1" verify
    ask "$1" quit
    forget_workload "$1"
}

# stop_workloads [CGROUP]: those in it and below it, or all.
stop_workloads() {
    local name
    for name in "${!workload_pids[@]}"; do
        [[ $# == 0 || $name == "$1" || $name == "$1"[:/]* ]] || continue
        stop_workload "$name"
    done
}

# Ends every workload without the full check of its data, which takes seconds.
discard_workloads() {
    local name
    for name in "${!workload_pids[@]}"; do
        ask "$name" quit
        forget_workload "$name"
    done
}

# migrate_workload NAME FROM_NODE TO_NODE: as an administrator would.
migrate_workload() {
    migratepages "${workload_pids[$1]}" "$2" "$3"
}

verify_workloads() {
    local name
    for name in "${!workload_pids[@]}"; do ask "$name" verify; done
}

# A condition: hot_local_is NAME OPERATOR PERCENT.
hot_local_is() {
    ask "$1" placement
    compare "$1 hot set local, per mille" $((reply[hot_local_bytes] * 1000 / reply[hot_bytes])) \
        "$2" $(($3 * 10))
}

# A condition: has_grown NAME MIB.
has_grown() {
    ask "$1" report
    compare "$1 size KiB" $((reply[size_bytes] / 1024)) '>=' $(($2 * 1024))
}
