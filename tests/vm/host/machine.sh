# shellcheck shell=bash
# Turns a shape into QEMU arguments, appended to the array `qemu`.
#
# A shape sets `nodes`, one "KIND MIB [SOCKET]" for each NUMA node, with the sockets first:
#   socket    has CPUs
#   slow      in a lower kernel tier, nearest to SOCKET
#   late      as slow, but offline until the test calls online_slow_nodes
#   cpuless   has no CPUs, and the firmware does not say that it is slower
# It may also set `cores` (for each socket), `cpu_flags`, and `threads=multi` for a host thread for
# each vCPU.

# add_firmware_tables SOCKETS HMAT: distances, and the latencies from which 6.12 makes its tiers.
add_firmware_tables() {
    local from to kind home from_home distance latency bandwidth pair
    for from in "${!nodes[@]}"; do
        read -r _ _ from_home <<<"${nodes[from]}"
        for to in "${!nodes[@]}"; do
            read -r kind _ home <<<"${nodes[to]}"
            distance=14 latency=250 bandwidth=30G
            [[ $kind != socket ]] || latency=110 bandwidth=300G
            [[ ${home:-$to} == "${from_home:-$from}" ]] ||
                distance=$((to < $1 && from < $1 ? 21 : 24)) latency=$((latency + 80))
            ((from >= to)) || qemu+=(-numa "dist,src=$from,dst=$to,val=$distance")
            [[ $2 == on && $from -lt $1 ]] || continue
            pair=hmat-lb,initiator=$from,target=$to,hierarchy=memory
            qemu+=(-numa "$pair,data-type=access-latency,latency=$latency")
            qemu+=(-numa "$pair,data-type=access-bandwidth,bandwidth=$bandwidth")
        done
    done
}

# add_machine SHAPE KERNEL: sets late_nodes too, and host_cores, the number that the guest keeps busy.
add_machine() {
    local nodes=() cores=1 cpu_flags='' threads=single hmat=off sockets=0 ram=0 total=0
    local id kind mib home node
    [[ -f tests/vm/shapes/$1.sh ]] || die "no shape $1 in tests/vm/shapes"
    # shellcheck source=/dev/null
    . "tests/vm/shapes/$1.sh"
    # 6.1 puts a node in a lower tier only if it comes from a dax device.
    [[ $2 == 6.1 || ${nodes[*]} != *slow* ]] || hmat=on
    # shellcheck disable=SC2034 # for the caller
    if [[ ${nodes[*]} == *late* ]]; then late_nodes=yes; else late_nodes=; fi

    for id in "${!nodes[@]}"; do
        read -r kind mib home <<<"${nodes[id]}"
        node=node,nodeid=$id
        total=$((total + mib))
        qemu+=(-object "memory-backend-ram,id=mem$id,size=${mib}M")
        if [[ $kind == late || ($kind == slow && $hmat == off) ]]; then
            qemu+=(-device "nvdimm,memdev=mem$id,node=$id")
        else
            node+=,memdev=mem$id
            ram=$((ram + mib))
        fi
        if [[ $kind == socket ]]; then
            node+=,cpus=$((sockets * cores))-$(((sockets + 1) * cores - 1))
            sockets=$((sockets + 1))
        elif [[ $hmat == on ]]; then
            node+=,initiator=$home
        fi
        qemu+=(-numa "$node")
    done
    add_firmware_tables "$sockets" "$hmat"

    # shellcheck disable=SC2034 # for the caller
    if [[ $threads == multi ]]; then host_cores=$((sockets * cores)); else host_cores=1; fi
    # The CPU lacks AVX and fast string moves on purpose: emulated, they are slower than plain code.
    qemu+=(-accel "tcg,thread=$threads" -cpu "qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt$cpu_flags"
        -machine "q35,nvdimm=on,hmat=$hmat,sata=off,smbus=off"
        -smp "$((sockets * cores)),sockets=$sockets,cores=$cores"
        -m "${ram}M,slots=4,maxmem=$((total + 4096))M")
}

# A guest reads the host's time stamp counter. Left to calibrate it on a busy host, it can be wrong
# by a factor of three, and so is every deadline. On x86, BogoMIPS is twice the counter's rate.
host_tsc_khz() {
    awk '$1 == "bogomips" { printf "%d\n", $3 * 500; exit }' /proc/cpuinfo
}

# add_programs IMAGE: /usr, which runs in place from persistent memory, outside every node. QEMU
# takes up to 40 ms to overwrite a frame that it has run code from, so programs in the page cache
# would leave traps that stall later page moves for a minute. Writes to it stay in this guest.
add_programs() {
    qemu+=(-object "memory-backend-file,id=usr,mem-path=$1,size=$(stat -c %s "$1"),share=off"
        -device "virtio-pmem-pci,memdev=usr")
}

# add_disk SERIAL FILE OPTIONS
add_disk() {
    qemu+=(-drive "if=none,id=$1,format=raw,cache=unsafe,file=$2${3:+,$3}"
        -device "virtio-blk-pci,drive=$1,serial=$1")
}
