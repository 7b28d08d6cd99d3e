# shellcheck shell=bash disable=SC2154,SC2034 # variables pass between the libraries and the tests
# Swap back ends, and the kernel's figures for what has left a cgroup's memory.

# 5% a second, for the policies of tests that cannot wait for the paper's 0.05% in 6 s.
readonly FAST=(offload=on offload_ratio=5% offload_max_step=5% offload_interval=1s)
readonly FASTER=(offload=on offload_ratio=20% offload_max_step=20% offload_interval=1s)

# swap_on DEVICE [MIB]
swap_on() {
    mkswap "$1" ${2:+$(($2 * 1024))} &>/dev/null
    swapon "$1"
}

# swap_on_zram MIB
swap_on_zram() {
    modprobe zram
    echo "${1}M" >/sys/block/zram0/disksize
    swap_on /dev/zram0
}

# read_memory CGROUP: sets memory[KEY] from memory.stat, with `current`, `swap` and `stall_us`.
read_memory() {
    local key value
    declare -gA memory=()
    while read -r key value; do memory[$key]=$value; done <<<"$(<"$CGROUPS/$1/memory.stat")"
    read -r "memory[current]" <"$CGROUPS/$1/memory.current"
    read -r "memory[swap]" <"$CGROUPS/$1/memory.swap.current"
    read_stall "$1"
    memory[stall_us]=$stall_us
}

# read_stall CGROUP [memory|io]: sets stall_us, PSI's total for `some`.
read_stall() {
    read -r stall_us <"$CGROUPS/$1/${2:-memory}.pressure"
    stall_us=${stall_us##*=}
}

# Conditions: memory_is CGROUP OPERATOR MIB, and the same for its swap.
memory_is() {
    local bytes
    read -r bytes <"$CGROUPS/$1/memory.current"
    compare "$1 memory KiB" $((bytes / 1024)) "$2" $(($3 * 1024))
}

swap_is() {
    local bytes
    read -r bytes <"$CGROUPS/$1/memory.swap.current"
    compare "$1 swap KiB" $((bytes / 1024)) "$2" $(($3 * 1024))
}

# A condition: was_not_killed CGROUP.
was_not_killed() {
    [[ $(<"$CGROUPS/$1/memory.events") == *$'\noom 0\noom_kill 0'* ]]
}

# read_tenants: sets figure[CGROUP.KEY] for the plain values of every tenant, and figure[KEY] for
# the host's, from one call of jq.
read_tenants() {
    local key value text
    declare -gA figure=()
    # shellcheck disable=SC2016 # jq's variables
    text=$(status 'def plain($prefix): to_entries[] | select(.value | scalars | true) |
        "\($prefix)\(.key) \(.value)"; plain(""), (.tenants[] | plain(.cgroup + "."))')
    while read -r key value; do figure[$key]=$value; done <<<"$text"
}

# A condition: figures_are KEY=TEXT...
figures_are() {
    local pair
    read_tenants
    for pair; do same "${pair%=*}" "${figure[${pair%=*}]}" "${pair#*=}" || return; done
}

# limit_events CGROUP: the times that it has been at memory.high or memory.max.
limit_events() {
    awk '$1 == "high" || $1 == "max" { sum += $2 } END { print sum }' "$CGROUPS/$1/memory.events"
}

# refaults CGROUP: the pages that were evicted and have been read back.
refaults() {
    awk '/^workingset_refault_/ { sum += $2 } END { print sum }' "$CGROUPS/$1/memory.stat"
}
