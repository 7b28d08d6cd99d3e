#!/bin/bash
# Offload from PostgreSQL to a disk of 2,000 IOPS on one node, of 120 MiB in shared buffers: a tenth is hot, and a tenth used every 10 s.
# packages: postgresql-15
# shape: one-node
# disks: 512M,throttling.iops-read=2000
# timeout: 2400
. tests/bench/lib.sh
. tests/bench/lib/postgres.sh
. tests/bench/lib/senpai.sh

start_program() {
    start_warm_postgres "$1"
}

start_loads() {
    for name in tenant control; do
        start_pgbench "$name" 1 'random(0, 130)'
        postgres_of "$name" exec_in_cgroup "$name-client" psql -q >/dev/null \
            <<<'SELECT sum(abalance) FROM pgbench_accounts WHERE aid BETWEEN 80000 AND 160000 \watch 10' &
        disown
    done
}

program_progress() {
    pgbench_progress "$1"
}

stop_program() {
    stop_postgres "$1"
}

for name in tenant control; do make_database "$name" 8; done
swap_to disk
compare_with_senpai 96
