# shellcheck shell=bash
# A storage network inside the guest, of three network namespaces:
#
#   this host (uplink) --- (host) switch (storage) --- (port) storage
#
# The switch's port towards storage is the bottleneck. It has a queue for each of tierd's default
# marks, served by weighted round robin. Unmarked traffic shares the last queue.
# packages: nbd-client nbd-server

readonly STORAGE=10.9.2.2 STORAGE6=fd09:2::2 NBD_PORT=10809 OTHER_PORT=5001
readonly SWITCH_DSCPS=(46 34 26 18 10 8) SWITCH_MBIT=40
flood_pids=()

make_network() {
    modprobe -a veth sch_tbf sch_ets cls_u32
    ip -batch - <<EOF
netns add switch
netns add storage
link add uplink mtu 9000 type veth peer host mtu 9000 netns switch
address add 10.9.1.2/24 dev uplink
address add fd09:1::2/64 dev uplink nodad
link set uplink up
route add 10.9.2.0/24 via 10.9.1.1
route add fd09:2::/64 via fd09:1::1
EOF
    at_exit umount /run/netns
    at_exit ip -all netns delete
    at_exit ip link delete uplink
    ip -n switch -batch - <<EOF
link add storage mtu 9000 type veth peer port mtu 9000 netns storage
address add 10.9.1.1/24 dev host
address add fd09:1::1/64 dev host nodad
address add 10.9.2.1/24 dev storage
address add fd09:2::1/64 dev storage nodad
link set host up
link set storage up
EOF
    ip -n storage -batch - <<EOF
address add $STORAGE/24 dev port
address add 10.9.2.3/24 dev port
address add $STORAGE6/64 dev port nodad
address add fd09:2::3/64 dev port nodad
link set lo up
link set port up
route add default via 10.9.2.1
route add ::/0 via fd09:2::1
EOF
    ip netns exec switch sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
    ip netns exec storage traffic serve "$OTHER_PORT" &
    wait_until 20 is_listening "$OTHER_PORT" >/dev/null
}

is_listening() {
    [[ $(ss -N storage -Hlt "sport = $1") ]]
}

# Weights are 7 for P1 down to 1 for P7, in frames.
shape_switch() {
    local class
    {
        echo "qdisc add dev storage root handle 1: tbf rate ${SWITCH_MBIT}mbit burst 32k limit 1m"
        echo "qdisc add dev storage parent 1:1 handle 2: ets quanta" \
            "63098 54084 45070 36056 27042 18028 9014"
        for class in {1..7}; do echo "qdisc add dev storage parent 2:$class bfifo limit 256k"; done
        for class in {1..6}; do
            echo "filter add dev storage parent 2: protocol ip prio 1 u32" \
                "match ip dsfield $(printf %#x $((SWITCH_DSCPS[class - 1] << 2))) 0xfc flowid 2:$class"
        done
    } | tc -n switch -batch -
}

# queue_bytes CLASS: what the switch has sent from the queue of P1 to P7.
queue_bytes() {
    tc -n switch -s qdisc show dev storage parent "2:$1" | awk '$1 == "Sent" { print $2; exit }'
}

# congest FLOWS: bulk TCP to the storage host, but not to its swap port.
congest() {
    local flow
    for ((flow = 0; flow < $1; flow++)); do
        cat /dev/zero >"/dev/tcp/$STORAGE/$OTHER_PORT" &
        flood_pids+=($!)
    done
    at_exit relieve
    wait_until 20 is_congested >/dev/null
}

is_congested() {
    [[ $(tc -n switch -s qdisc show dev storage parent 2:7) =~ dropped\ [1-9] ]]
}

relieve() {
    ((${#flood_pids[@]} == 0)) || kill "${flood_pids[@]}"
    flood_pids=()
}

# The export is in memory, and out of swap's own reach, so that only the link is slow.
start_nbd_swap() {
    modprobe nbd nbds_max=1
    mkdir /run/export
    mount -t ramfs export /run/export
    at_exit umount -l /run/export
    truncate -s 128M /run/export/swap
    mkswap -q /run/export/swap 2>/dev/null
    printf '%s\n' '[generic]' "port = $NBD_PORT" '[swap]' 'exportname = /run/export/swap' \
        >/run/nbd.conf
    ip netns exec storage nbd-server -C /run/nbd.conf
    wait_until 20 is_listening "$NBD_PORT" >/dev/null
    nbd-client -N swap -swap "$STORAGE" "$NBD_PORT" /dev/nbd0 >/dev/null
    at_exit nbd-client -d /dev/nbd0
    echo N >/sys/module/zswap/parameters/enabled
    swapon /dev/nbd0
    at_exit swapoff /dev/nbd0
}

# Sets swap_written, the bytes that the NBD server has acknowledged.
read_swap_written() {
    local fields
    read -ra fields </sys/block/nbd0/stat
    swap_written=$((fields[6] * 512))
}

swap_written_is() {
    read_swap_written
    compare 'bytes written to swap' "$swap_written" "$1" "$2"
}
