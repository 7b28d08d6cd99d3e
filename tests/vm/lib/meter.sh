# shellcheck shell=bash disable=SC2154 # the variables of the other libraries
# The meter of cache misses, for a script with a `meter:` header. `meter --help` lists its commands.

declare -A metered=() meter_local_bytes=()

# The meter tells processes apart by their addresses, so spread those as widely as possible.
sysctl -qw vm.mmap_rnd_bits=32
at_exit meter stop

# begin_metering CGROUP...: starts a window. The meter must have been started.
begin_metering() {
    local name
    meter_local_bytes=() meter_samples=0
    for name; do meter_local_bytes[$name]=0; done
    sample_metered_memory
    meter reset
}

# A tenant's local memory is the mean of these samples. One is taken at each end of the window.
sample_metered_memory() {
    local name
    for name in "${!meter_local_bytes[@]}"; do
        read_usage "$name"
        meter_local_bytes[$name]=$((${meter_local_bytes[$name]} + usage_local))
    done
    meter_samples=$((meter_samples + 1))
}

end_metering() {
    meter save
    sample_metered_memory
}

# read_meter CGROUP [LOCAL_BYTES]: leaves the figures of `meter score` for the last window in the
# array `metered`, with the local_bytes that they assume: by default, what the cgroup held.
read_meter() {
    local bytes=${2:-$((${meter_local_bytes[$1]} / meter_samples))} pids words word
    mapfile -t pids < <(find "$CGROUPS/$1" -name cgroup.procs -exec cat {} +)
    read_usage "$1"
    words=$(meter score "$bytes" $((usage_local + usage_slow)) "${pids[@]}")
    # shellcheck disable=SC2034 # for the caller
    for word in $words "local_bytes=$bytes"; do metered[${word%=*}]=${word#*=}; done
}
