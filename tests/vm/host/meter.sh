# shellcheck shell=bash
# Loads the meter of cache misses, tests/meter, into a guest.

# add_meter SHAPE PLUGIN DELAY_NS FILE: call it after add_machine and before add_programs.
#
# What QEMU 7.2 gives a plugin as a physical address is the sum of two offsets: that of the memory
# among all backends, in the order in which they were made, and that within its container. So the
# first node starts at 0, and the others end below twice the total. A backend that nothing uses
# puts /usr above that.
add_meter() {
    local nodes=() cores=1 node kind mib total=0 local_mib
    # shellcheck source=/dev/null
    . "tests/vm/shapes/$1.sh"
    [[ $3 =~ ^[0-9]+$ ]] || die "a meter header gives the delay in nanoseconds, not '$3'"
    [[ ${nodes[*]:1} != *socket* ]] || die "the meter needs a shape with one socket, not $1"
    for node in "${nodes[@]}"; do
        read -r kind mib _ <<<"$node"
        [[ $kind != socket ]] || local_mib=$mib
        total=$((total + mib))
    done
    qemu+=(-object "memory-backend-ram,id=gap,size=${total}M,reserve=off" -plugin
        "$2,output=$4,cpus=$cores,delay_ns=$3,slow_start=$((local_mib << 20)),slow_end=$((total << 21))")
}
