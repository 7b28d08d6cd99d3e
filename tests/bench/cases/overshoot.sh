#!/bin/bash
# A tenant with a bound of 100 MiB grows from 20 to 400 MiB as fast as it can.
# timeout: 1800
. tests/bench/lib.sh

measure() {
    local strict=off
    [[ $system == tierd ]] || strict=on
    make_tenant bursting upper_bound=100M "strict_bound=$strict"
    reload_tierd
    run_burst bursting
    record "Peak MiB over the bound" $((reply[peak_local_bytes] / MIB - 100))
    record "Seconds to allocate" "$(ratio "${reply[elapsed_ms]}" 1000)"
    begin_watch bursting=100
    record_time "Seconds after that until within 2% of the bound" '' 25 local_is bursting '<=' 100 102
}
compare_systems measure tierd tierd-strict
