#!/bin/bash
# Only packets to the swap target are marked, and nothing stays behind when tierd goes.
# shape: one-node
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/network.sh

POLL=0.2
marks='dscp = 46, 34, 26, 18, 10, 8, 5'

# arrives ADDRESS PORT SENT_DSCP EXPECTED_DSCP: and its ECN bits are as they were sent.
arrives() {
    local ecn=$((RANDOM % 3 + 1))
    compare "TOS at $1 port $2" "$(traffic probe "$1" "$2" $(($3 << 2 | ecn)))" == $(($4 << 2 | ecn))
}

reconfigure() {
    write_host network "$@"
    tierctl reload >/dev/null
}

filter_count_is() {
    compare "tierd's filters" "$(tc filter show dev uplink egress | grep -c tierd_mark || true)" == "$1"
}

has_clsact() {
    [[ $(tc qdisc show dev uplink) == *clsact* ]]
}

make_network
ip netns exec storage traffic serve "$NBD_PORT" &
wait_until 20 is_listening "$NBD_PORT"

say 'IPv4, with a port; an idle host is P7'
write_host network "swap_target = $STORAGE:$NBD_PORT" "$marks"
start_tierd
wait_until 10 arrives "$STORAGE" "$NBD_PORT" 63 5
check arrives "$STORAGE" "$OTHER_PORT" 12 12
check arrives "$STORAGE6" "$NBD_PORT" 12 12
wait_until 10 status_says '"\(.dscp) \(.marked_packets > 0)"' '5 true'

say 'Any port, with one priority for all classes'
reconfigure "swap_target = $STORAGE" 'interface = uplink' 'priorities = single'
wait_until 10 arrives "$STORAGE" "$OTHER_PORT" 0 46
check arrives 10.9.2.3 "$NBD_PORT" 12 12
check filter_count_is 1

say 'IPv6'
reconfigure "swap_target = [$STORAGE6]:$NBD_PORT" "$marks"
wait_until 10 arrives "$STORAGE6" "$NBD_PORT" 63 5
check arrives "$STORAGE6" "$OTHER_PORT" 12 12
check arrives "$STORAGE" "$NBD_PORT" 12 12
check arrives fd09:2::3 "$NBD_PORT" 12 12
stop_tierd
check not has_clsact

say 'It starts with no route, says so once, and follows the route as it comes and goes'
ip route delete 10.9.2.0/24
write_host network "swap_target = $STORAGE:$NBD_PORT" "$marks"
start_tierd
check status_says .dscp null
ip route add 10.9.2.0/24 via 10.9.1.1
wait_until 15 arrives "$STORAGE" "$NBD_PORT" 12 5
check log_has 'cannot find the interface' == 1
ip route replace 10.9.2.0/24 dev lo
wait_until 15 not has_clsact
ip route replace 10.9.2.0/24 via 10.9.1.1
stop_tierd

say 'After a kill the mark lapses, and --restore or the next start removes the filter'
write_host network "swap_target = $STORAGE:$NBD_PORT" "$marks"
start_tierd
kill_tierd
start_tierd
check filter_count_is 1
wait_until 10 arrives "$STORAGE" "$NBD_PORT" 12 5
kill_tierd
wait_until 10 arrives "$STORAGE" "$NBD_PORT" 12 12
check filter_count_is 1
tierd --restore
check not has_clsact

say '--observe marks nothing'
start_tierd --observe
check not has_clsact
stop_tierd

say "Others' filters still see the packets, and stay"
tc qdisc add dev uplink clsact
tc filter add dev uplink egress protocol ip prio 1 u32 match ip dport 1 0xffff action drop
tc filter add dev uplink egress protocol ip prio 9 u32 match ip dsfield 0x14 0xfc action pass
before=$(tc filter show dev uplink egress)
start_tierd
wait_until 10 arrives "$STORAGE" "$NBD_PORT" 12 5
check grep -q 'Sent [1-9]' <(tc -s filter show dev uplink egress prio 9)
stop_tierd
check test "$(tc filter show dev uplink egress)" = "$before"
tc qdisc delete dev uplink clsact

say 'A qdisc that tierd added stays once someone else uses it'
start_tierd
tc filter add dev uplink ingress protocol ip u32 match ip dport 1 0xffff action drop
stop_tierd
check has_clsact
check filter_count_is 0
