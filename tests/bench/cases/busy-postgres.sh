#!/bin/bash
# PostgreSQL keeps 200 MiB of pgbench's accounts in shared buffers. Two clients sum ranges of them, under Zipf's law.
# packages: postgresql-15
# shape: parallel
# meter: 400
# timeout: 3000
. tests/bench/lib/busy.sh

PATH=$PATH:/usr/lib/postgresql/15/bin
export PGDATA=/var/tmp/postgres PGHOST=/tmp PGUSER=nobody PGDATABASE=postgres
as_nobody=(setpriv --reuid nobody --regid nogroup --clear-groups)

start_postgres() {
    make_cgroup postgres
    in_cgroup postgres "${as_nobody[@]}" pg_ctl -sw -l /tmp/postgres.log start -o "-k /tmp -h '' \
        -c shared_buffers=256MB -c huge_pages=off -c autovacuum=off -c jit=off -c fsync=off"
}

stop_postgres() {
    "${as_nobody[@]}" pg_ctl -sw -m fast stop
}

make_database() {
    install -d -o nobody "$PGDATA"
    "${as_nobody[@]}" initdb -A trust --no-sync --no-locale >/dev/null
    start_postgres
    pgbench -iq -I dtGvp -s 14 --unlogged-tables 2>/dev/null
    psql -qc 'CREATE EXTENSION pg_prewarm'
    stop_postgres
    remove_cgroup postgres
    # A range is ten blocks of the table. The popular ones are scattered.
    cat >/tmp/ranges.sql <<'EOF'
\set first permute(random_zipfian(0, 2299, 1.01), 2300) * 608
SELECT sum(abalance) FROM pgbench_accounts WHERE aid BETWEEN :first AND :first + 607;
EOF
}

# pgbench prints its rate over each second.
pgbench_progress() {
    awk '$1 == "progress:" { done += ($2 - last) * $4; last = $2 }
        END { printf "%d %d\n", done * 608, last * 1000 }' /tmp/pgbench.log
}

measure() {
    drop_page_cache
    start_postgres
    psql -qc "SELECT pg_prewarm('pgbench_accounts_pkey'), pg_prewarm('pgbench_accounts')" >/dev/null
    # It is all in shared buffers now, so the kernel's copy would only be in the way.
    drop_page_cache
    make_cgroup pgbench
    exec_in_cgroup pgbench pgbench -n -M prepared -f /tmp/ranges.sql -c 2 -T 3600 -P 1 2>/tmp/pgbench.log &
    disown
    wait_until 30 grep -q ^progress: /tmp/pgbench.log
    measure_busy Rows pgbench_progress postgres
    remove_cgroup pgbench
    stop_postgres
}
BUSY_WINDOW=30
make_database
leave_local_memory 80
compare_busy_systems measure
