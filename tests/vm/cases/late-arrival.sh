#!/bin/bash
# A tenant that comes late gets its protection, and then an equal share. The stock kernel gives neither.
# timeout: 300
. tests/vm/lib.sh

capacity=$(capacity_mib)
enable_tpp
start_late_arrival "$capacity"
holds_for "$SETTLE" local_is late '<' "$protection" 98
discard_workloads
remove_cgroup early
remove_cgroup late

start_tierd
start_late_arrival "$capacity"
settles for_each 'late early' local_is '>=' "$protection" 98
settles are_equal early late
