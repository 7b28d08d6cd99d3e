# shellcheck shell=bash disable=SC2154 # the variables of the other libraries
# The throughput of busy tenants that share the CPU. Under emulation two equal tenants can differ by
# half, so each is compared with its own earlier speed, and that change with a control's.

declare -A speeds=() base_speeds=()

# begin_speeds NAME...
begin_speeds() {
    local name
    # All are told before any is waited for, so that they count over the same time.
    for name; do echo reset >&"${workload_inputs[$name]}"; done
    for name; do await_workload "$name"; done
}

# end_speeds NAME...: sets speeds[NAME], in accesses a second since begin_speeds.
end_speeds() {
    local name
    for name; do echo report >&"${workload_inputs[$name]}"; done
    for name; do
        await_workload "$name"
        speeds[$name]=$((reply[accesses] * 1000 / reply[elapsed_ms]))
    done
}

# measure_speeds SECONDS NAME...
measure_speeds() {
    begin_speeds "${@:2}"
    pause "$1"
    end_speeds "${@:2}"
}

# measure_base_speeds NAME...: makes them busy too.
measure_base_speeds() {
    local name
    for name; do ask "$name" set passes=inf; done
    measure_speeds 5 "$@"
    for name; do base_speeds[$name]=${speeds[$name]}; done
}

# relative_speed NAME CONTROL
relative_speed() {
    ratio $((speeds[$1] * base_speeds[$2])) $((base_speeds[$1] * speeds[$2]))
}
