# shellcheck shell=bash
# PostgreSQL in a cgroup, with pgbench's accounts in its shared buffers. A case asks for postgresql-15.

PATH=$PATH:/usr/lib/postgresql/15/bin
export PGUSER=nobody PGDATABASE=postgres
RANGE_ROWS=608 # ten blocks of the table

# postgres_of CGROUP COMMAND...: runs it as the owner of that cgroup's server.
postgres_of() {
    PGDATA=/var/tmp/$1.pg PGHOST=/var/tmp/$1.pg "${@:2}"
}

unprivileged=(setpriv --reuid nobody --regid nogroup --clear-groups)

# start_postgres CGROUP
start_postgres() {
    make_cgroup "$1"
    postgres_of "$1" in_cgroup "$1" "${unprivileged[@]}" pg_ctl -sw -l "/tmp/$1.pg.log" start -o "-k /var/tmp/$1.pg \
        -h '' -c shared_buffers=256MB -c huge_pages=off -c autovacuum=off -c jit=off -c fsync=off"
}

stop_postgres() {
    [[ ! -d $CGROUPS/$1-client ]] || remove_cgroup "$1-client"
    postgres_of "$1" "${unprivileged[@]}" pg_ctl -sw -m fast stop
}

# make_database CGROUP SCALE: 100,000 rows and 15 MiB for each unit of SCALE.
make_database() {
    install -d -o nobody "/var/tmp/$1.pg"
    postgres_of "$1" "${unprivileged[@]}" initdb -A trust --no-sync --no-locale >/dev/null
    start_postgres "$1"
    postgres_of "$1" pgbench -iq -I dtGvp -s "$2" --unlogged-tables 2>/dev/null
    postgres_of "$1" psql -qc 'CREATE EXTENSION pg_prewarm'
    stop_postgres "$1"
    remove_cgroup "$1"
}

# start_warm_postgres CGROUP
start_warm_postgres() {
    drop_page_cache
    start_postgres "$1"
    postgres_of "$1" psql -qc "SELECT pg_prewarm('pgbench_accounts_pkey'), pg_prewarm('pgbench_accounts')" >/dev/null
    # It is all in shared buffers now, so the kernel's copy would only be in the way.
    drop_page_cache
}

# start_pgbench CGROUP CLIENTS RANGE: sums ranges of rows, from CGROUP-client. RANGE is pgbench's
# expression for the number of the next.
start_pgbench() {
    printf '%s\n' "\\set first ($3) * $RANGE_ROWS" \
        "SELECT sum(abalance) FROM pgbench_accounts WHERE aid BETWEEN :first AND :first + $RANGE_ROWS - 1;" >/tmp/ranges.sql
    make_cgroup "$1-client"
    postgres_of "$1" exec_in_cgroup "$1-client" pgbench -n -M prepared -f /tmp/ranges.sql -c "$2" -T 3600 -P 1 \
        2>"/tmp/$1.pgbench" &
    disown
    wait_until 30 grep -q ^progress: "/tmp/$1.pgbench"
}

# pgbench_progress CGROUP: prints the rows summed so far, and the milliseconds that they took.
pgbench_progress() {
    awk -v rows="$RANGE_ROWS" '$1 == "progress:" { done += ($2 - last) * $4; last = $2 }
        END { printf "%d %d\n", done * rows, last * 1000 }' "/tmp/$1.pgbench"
}
