# shellcheck shell=bash
# The end of a script: the checks that every test shares, and the evidence if it failed.

exit_commands=()

# at_exit COMMAND...: undoes what the harness does not know about. The last one given runs first.
at_exit() {
    exit_commands=("${*@Q}" "${exit_commands[@]}")
}

describe_machine() {
    local file
    if [[ -f $OUT/tierd.log ]]; then
        echo "---- tierd's log"
        tail -n 40 "$OUT/tierd.log"
    fi
    if [[ -S /run/tierd/tierd.sock ]]; then
        echo "---- tierctl status"
        timeout 10 tierctl status | head -n 40
        timeout 10 tierctl status --json >"$OUT/status.json"
    fi
    echo "---- memory.numa_stat"
    find "$CGROUPS" -mindepth 2 -name memory.numa_stat | head -n 20 | while read -r file; do
        echo "${file%/*}: $(head -n 2 "$file" | paste -sd' ')"
    done
    echo "---- the kernel"
    grep -h MemFree /sys/devices/system/node/node*/meminfo
    grep -E '^(pg(promote|demote|migrate|scan|steal)|numa_hint|pswp|oom_kill).* [1-9]' /proc/vmstat
    dmesg -l emerg,alert,crit,err | tail -n 10
}

finish() {
    local outcome=$? command
    trap - ERR
    trap '' TERM
    if ((outcome == 0)); then
        # In a subshell, so that a failure still reaches the evidence below.
        (verify_workloads) || outcome=1
    fi
    set +e
    ((outcome == 0)) || describe_machine
    if ((outcome == 0)) && [[ $tierd_pid ]]; then
        kill -TERM "$tierd_pid"
        wait "$tierd_pid" || { outcome=1 && say "FAILED: tierd did not end cleanly" && describe_machine; }
    fi
    for command in "${exit_commands[@]}"; do eval "$command"; done
    exit "$outcome"
}
