#!/bin/bash
# The H2 database keeps 350 MiB of rows in a JVM's heap of huge pages. Queries favour the newest rows.
# packages: openjdk-17-jre-headless libh2-java
# shape: parallel
# meter: 400
# timeout: 2400
. tests/bench/lib/busy.sh

# Each query searches the text of 200 rows. Three in four of them are from the newest fifth.
statements() {
    echo "CREATE TABLE notes (id INT PRIMARY KEY, body VARCHAR)
        AS SELECT x, CONCAT(x, SPACE(4000)) FROM SYSTEM_RANGE(0, 89999);"
    yes "SELECT 'searched', SUM((SELECT LOCATE('!', body) FROM notes WHERE id = draws.id))
        FROM (SELECT 89999 - CAST(89999 * POWER(RAND(), 6) AS INT) AS id
            FROM SYSTEM_RANGE(1, 200)) draws;" || true
}

h2_progress() {
    read_clock
    echo "$(($(grep -c ^searched /tmp/h2.log) * 200)) $now_ms"
}

# is_searching PID
is_searching() {
    ! has_exited "$1" || fail "the JVM exited: $(head -n 30 /tmp/h2.log)"
    grep -q ^searched /tmp/h2.log
}

try_to_measure() {
    make_cgroup jvm
    exec_in_cgroup jvm /usr/lib/jvm/java-17-openjdk-amd64/bin/java -Xms448m -Xmx448m -Xmn32m \
        -XX:+UseSerialGC -XX:+UseTransparentHugePages "-XX:ErrorFile=$OUT/jvm-crash-%p.log" \
        -cp /usr/share/java/h2.jar org.h2.tools.Shell -url jdbc:h2:mem: -user sa -password '' < <(statements) &>/tmp/h2.log &
    disown
    POLL=2 wait_until 180 is_searching $!
    measure_busy Rows h2_progress jvm
}

# About one JVM in five crashes at the first instruction of a compiled method, which it patches while
# another thread runs it. QEMU's parallel vCPUs seem to race that. Such a run is made again, and counted.
measure() {
    local deaths=0
    until (try_to_measure); do
        is_empty jvm || fail "the run failed, and the JVM is alive"
        ((++deaths < 3)) || fail "the JVM keeps dying"
        say "The JVM died, saying: $(grep -av '^searched\|^sql>\|^(1 row\|^\.\.\.>' /tmp/h2.log | tail -n 30)"
        meter stop
        remove_cgroup jvm
    done
    record 'Runs in which the JVM died' "$deaths"
}

leave_local_memory 200
compare_busy_systems measure
