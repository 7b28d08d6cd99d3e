# shellcheck shell=bash
# DAMON as a peer: one kdamond demotes node 0's cold regions, and one promotes node 1's hot ones.

kdamonds=/sys/kernel/mm/damon/admin/kdamonds

# Of five settings tried on moving-hot-set, only this one got 95% of the hot set local in 25 s.
# Try others with `tests/bench/run -e NAME=VALUE`.
: "${DAMON_SAMPLE_MS:=200}" "${DAMON_WINDOW_MS:=1000}" "${DAMON_REGIONS:=4000}"
: "${DAMON_COLD_WINDOWS:=3}" "${DAMON_QUOTA_MIB:=128}"
# A region is hot if it was used in at least this many of a window's samples, and otherwise cold.
: "${DAMON_HOT_SAMPLES:=1}"

# write_files FOLDER FILE=VALUE...
write_files() {
    local pair
    for pair in "${@:2}"; do echo "${pair#*=}" >"$1/${pair%%=*}"; done
}

# set_up_kdamond NODE ACTION TARGET_NODE FILE=VALUE...: the files are those of its access pattern.
set_up_kdamond() {
    local context=$kdamonds/$1/contexts/0 start end most=4294967295
    read -r start end < <(awk -v node="$1," '
        $1 == "Node" { mine = $2 == node }
        $1 == "spanned" { spanned = $2 }
        $1 == "start_pfn:" && mine { if (!start) start = $2; end = $2 + spanned }
        END { print start, end }' /proc/zoneinfo)

    echo 1 >"$kdamonds/$1/contexts/nr_contexts"
    write_files "$context" operations=paddr targets/nr_targets=1 targets/0/regions/nr_regions=1 \
        targets/0/regions/0/{start=$((start * 4096)),end=$((end * 4096))} schemes/nr_schemes=1
    write_files "$context/monitoring_attrs" \
        intervals/{sample_us=$((DAMON_SAMPLE_MS * 1000)),aggr_us=$((DAMON_WINDOW_MS * 1000))} \
        nr_regions/{max=$((DAMON_REGIONS)),min=$((DAMON_REGIONS / 10))}
    write_files "$context/schemes/0" "action=$2" "target_nid=$3" \
        quotas/{bytes=$((DAMON_QUOTA_MIB * MIB)),reset_interval_ms=1000} \
        quotas/weights/{nr_accesses_permil=500,age_permil=500}
    write_files "$context/schemes/0/access_pattern" sz/max=$((end * 4096)) \
        {nr_accesses,age}/max=$most "${@:4}"
}

start_damon() {
    stop_damon_stat
    echo 1 >/sys/kernel/mm/numa/demotion_enabled
    echo 2 >"$kdamonds/nr_kdamonds"
    set_up_kdamond 0 migrate_cold 1 "nr_accesses/max=$((DAMON_HOT_SAMPLES - 1))" \
        "age/min=$DAMON_COLD_WINDOWS"
    set_up_kdamond 1 migrate_hot 0 "nr_accesses/min=$DAMON_HOT_SAMPLES"
    write_files "$kdamonds" {0,1}/state=on
}

stop_damon() {
    write_files "$kdamonds" {0,1}/state=off nr_kdamonds=0
    echo 0 >/sys/kernel/mm/numa/demotion_enabled
}

# A case that fails must not leave DAMON moving the next one's pages.
stop_leftover_damon() {
    [[ ! -d $kdamonds/0 ]] || stop_damon
}
at_exit stop_leftover_damon
