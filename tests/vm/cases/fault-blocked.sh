#!/bin/bash
# Blocked workers, a bad metrics folder, a full event ring and a stalled log stop neither the loop
# nor anyone's share.
# needs: build/asan/tierd
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/faults.sh

folder=/run/textfiles
mkdir $folder
mount -t tmpfs -o size=256K metrics $folder
at_exit umount $folder
head -c 256K /dev/zero >$folder/filler

make_tenant good upper_bound=24M
make_tenant locked upper_bound=48M
make_tenant writing upper_bound=1M
make_cgroup ring/first
write_policy ring 'ring/last' upper_bound=8M
write_host metrics "textfile = $folder/tierd.prom"
echo 2 >/proc/sys/kernel/numa_balancing

stall_device locked rbps
start_mischief locked hold-lock "$device" $((64 * 1024))
start_workload locked size=64M hot=4M
stall_device writing wbps
start_mischief writing hold-pages "$device" $((8 * 1024))
start_workload good size=64M hot=8M offset=56M
TIERD=build/asan/tierd start_tierd

wait_until "$SETTLE" placed_within_bound good 24 90
wait_until 10 log_has 'cannot write .*tierd.prom: No space left' == 1
mount -o remount,ro $folder
POLL=1 wait_until "$SETTLE" obstacles_are 'locked=worker_blocked writing=worker_blocked'
check log_has '(locked|writing): .*has not returned' '>=' 2
ask good set offset=0
wait_until "$SETTLE" placed_within_bound good 24 90
say 'Blocking a worker does not free a tenant from its bound'
wait_until "$SETTLE" local_is locked '<=' 48 102
wait_until 10 log_has 'cannot write .*tierd.prom: Read-only' == 1
mount -o remount,rw $folder
rm $folder/filler

resume_device locked
stop_mischief locked
POLL=1 wait_until 10 obstacles_are writing=worker_blocked
wait_until 10 test -s $folder/tierd.prom
check vital_is metrics_failures '>=' 2
check kept_its_tick

say 'The event that tells of a new tenant is lost to a full ring'
kill -STOP "$tierd_pid"
mkdir "$CGROUPS"/ring/first/{1..300} "$CGROUPS/ring/last"
kill -CONT "$tierd_pid"
start_workload ring/last size=24M hot=1M
wait_until "$SETTLE" local_is ring/last '<=' 8 102
check vital_is events_dropped '>' 0

say 'A killed tierd that a blocked worker keeps from ending does not bar the next'
old=$tierd_pid
kill -KILL "$old"
check grep -q '^State:.D' "/proc/$old"/task/*/status
# Nobody reads this one's log.
mkfifo /run/log
exec {log}<>/run/log
head -c 64K /dev/zero >&"$log"
tierd 2>&"$log" &
tierd_pid=$!
migrate_workload good 1 0
wait_until "$SETTLE" local_is good '<=' 24 102
wait_until "$SETTLE" vital_is workers_blocked '>=' 1

say 'A stop does not wait for the blocked worker'
kill -TERM "$tierd_pid"
wait_until 10 grep -q '^State:.Z' "/proc/$tierd_pid/status"
check same numa_balancing "$(</proc/sys/kernel/numa_balancing)" 2
resume_device writing
check wait "$tierd_pid"
tierd_pid=''
stop_mischief writing
wait_until 10 has_exited "$old"
