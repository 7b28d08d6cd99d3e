#!/bin/bash
# PostgreSQL keeps 200 MiB of pgbench's accounts in shared buffers. Two clients sum ranges of them, under Zipf's law.
# packages: postgresql-15
# shape: parallel
# meter: 400
# timeout: 3000
. tests/bench/lib/busy.sh
. tests/bench/lib/postgres.sh

measure() {
    start_warm_postgres postgres
    # The popular ranges are scattered.
    start_pgbench postgres 2 'permute(random_zipfian(0, 2299, 1.01), 2300)'
    measure_busy Rows pgbench_progress postgres
    stop_postgres postgres
}
BUSY_WINDOW=30
make_database postgres 14
leave_local_memory 80
compare_busy_systems measure
