#!/bin/bash
# A busy program sends 90% of its accesses to a scattered fifth of its 1,000 MiB of huge pages.
# shape: parallel
# meter: 400
# timeout: 2400
. tests/bench/lib/busy.sh

measure() {
    make_cgroup busy
    start_busy busy 1000 kind=huge skew=90 threads=2
    measure_workloads Accesses busy
}
compare_busy_systems measure
