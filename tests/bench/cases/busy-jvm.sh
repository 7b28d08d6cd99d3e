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

# Without -Xbatch, about one JVM in five crashes in a method that its compiler thread has just
# patched, under any system. QEMU's parallel vCPUs seem to race that.
measure() {
    make_cgroup jvm
    exec_in_cgroup jvm /usr/lib/jvm/java-17-openjdk-amd64/bin/java -Xms448m -Xmx448m -Xmn32m \
        -Xbatch -XX:+UseSerialGC -XX:+UseTransparentHugePages "-XX:ErrorFile=$OUT/jvm-crash-%p.log" \
        -cp /usr/share/java/h2.jar org.h2.tools.Shell -url jdbc:h2:mem: -user sa -password '' < <(statements) &>/tmp/h2.log &
    disown
    POLL=2 wait_until 180 is_searching $!
    measure_busy Rows h2_progress jvm
}

leave_local_memory 200
compare_busy_systems measure
