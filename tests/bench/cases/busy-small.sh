#!/bin/bash
# A busy program sends 80% of its accesses to a scattered fifth of its 400 MiB of small pages.
# shape: parallel
# meter: 400
# timeout: 2400
. tests/bench/lib/busy.sh

measure() {
    make_cgroup busy
    start_busy busy 400 skew=80 threads=2
    measure_workloads Accesses busy
}
leave_local_memory 160
compare_busy_systems measure
