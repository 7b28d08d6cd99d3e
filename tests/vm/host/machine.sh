# shellcheck shell=bash disable=SC2154 # the variables of tests/vm/run
# Turns a shape into QEMU arguments, appended to the array `qemu`.
#
# A shape sets `nodes`, one "KIND MIB [SOCKET]" for each NUMA node, with the sockets first:
#   socket    has CPUs
#   slow      in a lower kernel tier, nearest to SOCKET
#   late      as slow, but offline until the test calls online_slow_nodes
#   cpuless   has no CPUs, and the firmware does not say that it is slower
#   faster    has no CPUs, and the firmware says that it is faster, as high-bandwidth memory is
# It may also set `cores` (for each socket), `cpu_flags`, `threads=multi` for a host thread for
# each vCPU, and `dimms`, a "NODE MIB" for each module that lies above all the other memory.

# add_firmware_tables SOCKETS HMAT: distances, and the latencies from which 6.12 makes its tiers.
add_firmware_tables() {
    local from to kind home from_home distance latency bandwidth pair
    for from in "${!nodes[@]}"; do
        read -r _ _ from_home <<<"${nodes[from]}"
        for to in "${!nodes[@]}"; do
            read -r kind _ home <<<"${nodes[to]}"
            distance=14 latency=250 bandwidth=30G
            [[ $kind != socket ]] || latency=110 bandwidth=300G
            [[ $kind != faster ]] || latency=50 bandwidth=900G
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

# add_processor HMAT CPU_FLAGS: sets emulator, boot_arguments, and terminal, the guest's name for the
# character device of that name.
# shellcheck disable=SC2034 # for the caller
add_processor() {
    if [[ $arch == arm64 ]]; then
        # It has one serial port of its own.
        emulator=qemu-system-aarch64 terminal=ttyS0 boot_arguments='console=ttyAMA0'
        qemu+=(-cpu 'max,sve=off,sme=off,pauth=off' -machine 'virt,gic-version=3'
            -device 'pci-serial,chardev=terminal')
        return
    fi
    emulator=qemu-system-x86_64 terminal=ttyS1
    boot_arguments="console=ttyS0 tsc=reliable tsc_early_khz=$(host_tsc_khz) no_timer_check"
    # The CPU lacks AVX and fast string moves on purpose: emulated, they are slower than plain code.
    qemu+=(-cpu "qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt$2" -device 'isa-serial,index=1,chardev=terminal'
        -machine "q35,nvdimm=on,hmat=$1,sata=off,smbus=off")
}

# add_machine SHAPE KERNEL: sets late_nodes too, and host_cores, the number that the guest keeps busy.
add_machine() {
    local nodes=() dimms=() cores=1 cpu_flags='' threads=single hmat=off sockets=0 ram=0 total=0
    local id kind mib home node
    [[ -f tests/vm/shapes/$1.sh ]] || die "no shape $1 in tests/vm/shapes"
    # shellcheck source=/dev/null
    . "tests/vm/shapes/$1.sh"
    # 6.1 puts a node in a lower tier only if it comes from a dax device.
    [[ $2 == 6.1 || ${nodes[*]} != *slow* ]] || hmat=on
    [[ ${nodes[*]} != *faster* ]] || hmat=on
    # The arm64 guest boots with no firmware to give speeds, so its slow nodes only lack CPUs.
    [[ $arch == amd64 ]] || hmat=off nodes=("${nodes[@]/#slow/cpuless}")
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
    for id in "${!dimms[@]}"; do
        qemu+=(-object "memory-backend-ram,id=dimm$id,size=${dimms[id]#* }M"
            -device "pc-dimm,memdev=dimm$id,node=${dimms[id]% *}")
    done

    # shellcheck disable=SC2034 # for the caller
    if [[ $threads == multi ]]; then host_cores=$((sockets * cores)); else host_cores=1; fi
    add_processor "$hmat" "$cpu_flags"
    qemu+=(-accel "tcg,thread=$threads" -smp "$((sockets * cores)),sockets=$sockets,cores=$cores"
        -m "${ram}M,slots=8,maxmem=$((total + 4096))M")
}

# A guest reads the host's time stamp counter. Left to calibrate it on a busy host, it can be wrong
# by a factor of three, and so is every deadline. On x86, BogoMIPS is twice the counter's rate.
host_tsc_khz() {
    awk '$1 == "bogomips" { printf "%d\n", $3 * 500; exit }' /proc/cpuinfo
}

# add_programs IMAGE: /usr, which runs in place from persistent memory, outside every node. QEMU
# takes up to 40 ms to overwrite a frame that it has run code from, so programs in the page cache
# would leave traps that stall later page moves for a minute. Writes to it stay in this guest.
# QEMU's arm64 machine has no such memory, so there it is a disk.
add_programs() {
    if [[ $arch == arm64 ]]; then
        add_disk usr "$1" snapshot=on
        return
    fi
    qemu+=(-object "memory-backend-file,id=usr,mem-path=$1,size=$(stat -c %s "$1"),share=off"
        -device "virtio-pmem-pci,memdev=usr")
}

# add_disk SERIAL FILE OPTIONS
add_disk() {
    qemu+=(-drive "if=none,id=$1,format=raw,cache=unsafe,file=$2${3:+,$3}"
        -device "virtio-blk-pci,drive=$1,serial=$1")
}
