#!/bin/bash
# `make soak`: MINUTES of mixed load, offload, churn, reloads and faults under ASan. tierd's memory
# and descriptors stay flat, and every workload's data stays right.
# needs: build/asan/tierd
# timeout: 604800
. tests/vm/lib.sh
. tests/vm/lib/faults.sh
. tests/vm/lib/swap.sh

# ASan holds 256 MiB of freed memory back by default, which would crowd out the tenants.
export ASAN_OPTIONS=quarantine_size_mb=8:allocator_release_to_os_interval_ms=1000
# It keeps each new stack that allocates for good, and each touches a page of an 8 MiB table.
ASAN_OPTIONS+=:malloc_context_size=2
TIERD=${TIERD:-build/asan/tierd}
export REPORT_LIVE_HEAP=1
readonly GROWTH_ALLOWED_KIB=3072 HEAP_GROWTH_ALLOWED_KIB=128 RESIDENT_GROWTH_ALLOWED_KIB=512
folder=/run/textfiles

# The faults. Each puts things back as it found them.
block_a_worker() {
    stall_device spare rbps
    start_mischief spare hold-lock "$device" $((16 * 1024))
    POLL=1 wait_until 60 vital_is workers_blocked '>=' 1
    resume_device spare
    stop_mischief spare
}

overflow_the_ring() {
    kill -STOP "$tierd_pid"
    mkdir "$CGROUPS"/test/{1..150}
    rmdir "$CGROUPS"/test/{1..150}
    kill -CONT "$tierd_pid"
}

refuse_metrics() {
    read_vitals
    mount -o remount,ro $folder
    POLL=1 wait_until 60 vital_is metrics_failures '>' "${vitals[metrics_failures]}"
    mount -o remount,rw $folder
}

crowd_the_socket() {
    start_mischief test:clients idle-clients 60 10
    stop_mischief test:clients
}

reload_good_and_bad() {
    write_policy web web bound=oops
    check not tierctl reload 2>/dev/null
    write_policy web web lower_protection=32M "upper_bound=$((48 + RANDOM % 32))M"
    check tierctl reload >/dev/null
}

remake_a_tenant() {
    remove_cgroup shared
    make_cgroup shared
    start_workload shared size=48M hot=8M kind=shared processes=2 passes=1
}

freeze_and_displace() {
    echo 1 >"$CGROUPS/huge/cgroup.freeze"
    migrate_workload huge 0 1
    echo 0 >"$CGROUPS/huge/cgroup.freeze"
}

# What is allocated and not yet freed; or, without ASan, all of malloc's heap that is resident.
heap_kib() {
    local reports
    if [[ $TIERD != */asan/* ]]; then
        awk '/^[0-9a-f]+-/ { name = $6 } name == "[heap]" && /^(Anonymous|Swap):/ { sum += $2 }
            END { print sum }' "/proc/$tierd_pid/smaps"
        return
    fi
    reports=$(grep -c '^live heap: ' "$OUT/tierd.log" || true)
    kill -USR1 "$tierd_pid"
    POLL=0.1 wait_until 20 log_has '^live heap: ' '>' "$reports" >/dev/null
    awk '/^live heap: / { bytes = $3 } END { print int(bytes / 1024) }' "$OUT/tierd.log"
}

# Leaves out ASan's shadow and its pools of small blocks, which lie below and above the program.
# Each thread keeps freed blocks of some fifty sizes there, so they grow for hours with no leak.
private_beside_asan_kib() {
    awk '/^[0-9a-f]+-/ { own = /^[57]/ && index($1, "-") == 13 }
        own && /^(Anonymous|Swap):/ { sum += $2 } END { print sum }' "/proc/$tierd_pid/smaps"
}

# Sets descriptors, heap, private and resident to the least of a few looks, since jobs hold some for a moment.
measure_at_rest() {
    local look looks=5
    # Enough to take in one of tierd's trims of malloc's heap.
    [[ $TIERD == */asan/* ]] || looks=40
    for ((look = 0; look < looks; look++)); do
        pause 0.2
        keep_least "$look" heap "$(heap_kib)"
        keep_least "$look" private "$(private_beside_asan_kib)"
        keep_least "$look" resident "$(awk '$1 == "VmRSS:" { print $2 }' "/proc/$tierd_pid/status")"
        keep_least "$look" descriptors "$(count_descriptors)"
    done
}

# keep_least LOOK VARIABLE VALUE
keep_least() {
    (($1 > 0 && $2 <= $3)) || printf -v "$2" %d "$3"
}

run_round() {
    local fault
    start_mischief test:churn churn "$CGROUPS/short/job" 1000000 100
    for fault in block_a_worker overflow_the_ring refuse_metrics crowd_the_socket \
        reload_good_and_bad remake_a_tenant freeze_and_displace; do
        "$fault" >/dev/null
    done
    stop_mischief test:churn
    # This also brings back what was offloaded, so that there is always more to do.
    verify_workloads
    wait_until 30 status_is '.tenants | length' == 7 >/dev/null
}

mkdir $folder
mount -t tmpfs metrics $folder
swap_on_zram 512
write_host metrics "textfile = $folder/tierd.prom"
make_tenant web lower_protection=32M upper_bound=64M
make_tenant huge lower_protection=auto weight=200
make_tenant shared upper_bound=24M
make_tenant batch "${FAST[@]}"
make_tenant limited upper_bound=48M strict_bound=on
make_tenant spare upper_bound=8M
make_cgroup short/stays
write_policy short 'short/*' lower_protection=512K upper_bound=1M offload=on
echo 96M >"$CGROUPS/limited/memory.high"
# Makes local memory scarce, at no cost in time.
echo $((($(node_free_mib 0) - 360) / 2)) \
    >/sys/devices/system/node/node0/hugepages/hugepages-2048kB/nr_hugepages

start_tierd
start_workload web size=128M hot=16M shift=16M every=8 passes=1
start_workload huge size=192M hot=128M kind=huge passes=0.2
start_workload shared size=48M hot=8M kind=shared processes=2 passes=1
start_workload batch size=64M hot=4M warm=16M warm_every=20 compressible=1 passes=1
start_workload limited size=56M hot=4M burst=48M burst_every=10 grow_rate=16M compressible=1 passes=1

# Workers start, and buffers grow, as they are first needed, so memory is judged by the first half's peak.
half=$((SECONDS + ${MINUTES:-30} * 30)) end=$((SECONDS + ${MINUTES:-30} * 60))
usual_private=0 usual_heap=0 usual_resident=0 descriptors=0 heap=0 private=0 resident=0
for ((round = 1; round <= 3 || SECONDS < end; round++)); do
    run_round
    measure_at_rest
    say "round $round: $descriptors descriptors, $heap KiB of heap, $private KiB private, $resident KiB resident"
    if ((round <= 2 || SECONDS < half)); then
        ((private <= usual_private)) || usual_private=$private
        ((heap <= usual_heap)) || usual_heap=$heap
        ((resident <= usual_resident)) || usual_resident=$resident
    fi
    ((round != 2)) || usual_descriptors=$descriptors
    ((round > 2)) || continue
    wait_until 20 descriptors_are '<=' "$usual_descriptors" >/dev/null
    check compare 'growth of private KiB' $((private - usual_private)) '<=' $GROWTH_ALLOWED_KIB >/dev/null
    check compare 'growth of heap KiB' $((heap - usual_heap)) '<=' $HEAP_GROWTH_ALLOWED_KIB >/dev/null
    [[ $TIERD == */asan/* ]] || check compare 'growth of resident KiB' $((resident - usual_resident)) \
        '<=' $RESIDENT_GROWTH_ALLOWED_KIB >/dev/null
done

check status_is '[.tenants[].promoted_bytes] | add' '>' 0
check tenant_is batch .evicted_bytes '>' 0
check vital_is events_dropped '>' 0
check compare 'OOM kills' "$(vmstat oom_kill)" == 0
check log_has '^tierd' '<=' $((200 + 2 * SECONDS))
# A clean exit includes LeakSanitizer's check.
stop_tierd
