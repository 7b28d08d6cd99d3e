# shellcheck shell=bash
# Set-ups that tests, the demo and the benchmarks share. CAPACITY is the local node's, in MiB.

# start_late_arrival CAPACITY: two equal tenants that do not both fit. `early` has
# been running for a while when `late` comes. Sets protection, in MiB.
start_late_arrival() {
    local size=$(($1 * 80 / 100))M
    protection=$(($1 * 45 / 100))
    make_tenant early "lower_protection=${protection}M"
    make_tenant late "lower_protection=${protection}M"
    reload_tierd
    start_workload early "size=$size" passes=2
    pause 3
    start_workload late "size=$size" passes=2
}

# make_paper_tenants CAPACITY: a, b and c, protected as in section V-B of the Equilibria paper,
# where each has 80 GB of 256. Sets protection, in MiB.
make_paper_tenants() {
    local name
    protection=$(($1 * 80 / 256))
    for name in a b c; do make_tenant "$name" "lower_protection=${protection}M"; done
    reload_tierd
}

# start_thrasher NAME [KEY=VALUE]...: sweeps through eight times its bound. The settings are its policy's.
start_thrasher() {
    make_tenant "$1" upper_bound=48M "${@:2}"
    reload_tierd
    start_workload "$1" size=400M hot=40M shift=40M every=3 passes=12
}

# start_server redis|memcached CGROUP KEY=VALUE...: a server in CGROUP, under load from the workload
# CGROUP-client. Needs the packages redis-server and memcached.
start_server() {
    local socket=/run/$2.sock
    rm -f "$socket"
    make_cgroup "$2-client"
    # Read here first, the program is not charged to the tenant.
    if [[ $1 == redis ]]; then
        redis-server --version >/dev/null
        exec_in_cgroup "$2" redis-server --port 0 --unixsocket "$socket" --save '' >>"$OUT/$1.log" &
    else
        memcached --version >/dev/null
        exec_in_cgroup "$2" memcached -u root -s "$socket" -m 1024 -t 2 >>"$OUT/$1.log" &
    fi
    disown
    POLL=0.2 wait_until 20 test -S "$socket" >/dev/null
    start_workload "$2-client" "kind=$1" "path=$socket" passes=1 "${@:3}"
}

# run_burst CGROUP: a small tenant grows to 400 MiB as fast as it can. Leaves the
# workload's report in `reply`.
run_burst() {
    start_workload "$1" size=20M hot=10M
    wait_until 10 tenant_is "$1" .local_bytes '>=' $((19 * MIB))
    ask "$1" reset
    ask "$1" set size=400M
    ask "$1" grow
    ask "$1" report
}

# A condition: placed_within_bound CGROUP MIB PERCENT [WORKLOAD]. It is at most 2% over its bound,
# and this much of its hot set is local.
placed_within_bound() {
    local_is "$1" '<=' "$2" 102 && hot_local_is "${4:-$1}" '>=' "$3"
}

# A condition: for_each 'NAME...' CONDITION ARG... holds if CONDITION NAME ARG... does for each.
for_each() {
    local each
    for each in $1; do "$2" "$each" "${@:3}" || return; done
}

# equality_per_mille CGROUP CGROUP: the smaller one's local memory over the larger one's.
equality_per_mille() {
    local first second
    first=$(local_bytes "$1") second=$(local_bytes "$2")
    echo $((first < second ? first * 1000 / second : second * 1000 / first))
}

# A condition: two cgroups have the same local memory, to within 3%.
are_equal() {
    compare "$1 and $2, smaller over larger per mille" "$(equality_per_mille "$1" "$2")" '>=' 970
}

# place_busy KEY=VALUE...: in the tenant `busy`, whose bound is 100M, a program that never sleeps
# must get 90% of its scattered hot fifth local, within PLACE_SECONDS or 50.
place_busy() {
    start_workload busy size=400M hot=80M passes=inf write=0 "$@"
    POLL=2 wait_until "${PLACE_SECONDS:-50}" placed_within_bound busy 100 90
}
