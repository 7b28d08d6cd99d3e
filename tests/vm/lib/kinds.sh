# shellcheck shell=bash disable=SC2154,SC2034 # variables pass between the libraries and the tests
# The kinds of memory that tenants mix, and a test of two in one tenant. Needs swap.sh.

KINDS=(small huge shared forked locked mapped locked-file read tmpfs leaderless pinned held bound thread-bound)

# start_kind NAME KIND KEY=VALUE...
start_kind() {
    local file=${1//\//-} settings
    case $2 in
    small | huge | locked | pinned | held) settings=("kind=$2") ;;
    shared) settings=(kind=shared processes=2) ;;
    forked) settings=(kind=cow processes=2) ;;
    mapped) settings=(kind=file "path=/var/tmp/$file") ;;
    locked-file) settings=(kind=file "path=/var/tmp/$file" lock_all=1) ;;
    read) settings=(kind=read "path=/var/tmp/$file") ;;
    tmpfs) settings=(kind=read "path=/dev/shm/$file") ;;
    leaderless) settings=(leaderless=1) ;;
    bound) settings=(kind=bound node=0) ;;
    thread-bound) settings=(bound_thread=1 node=0) ;;
    esac
    start_workload "$1" "${settings[@]}" compressible=1 "${@:3}"
}

# Conditions on a KIND.
stays_local() {
    [[ $1 == pinned || $1 == held || $1 == *bound ]]
}

stays_in_memory() {
    [[ $1 == pinned || $1 == held || $1 == locked* ]]
}

needs_swap() {
    [[ $1 != mapped && $1 != read ]]
}

# A tenant pairs/HOT+IDLE has 4 MiB of one kind in use, 12 MiB of another idle, and a bound of 8.
pair_is_placed() {
    hot_local_is "$1:hot" '>=' 90 || return
    if stays_local "${1#*+}"; then
        same "$1 obstacle" "${figure[$1.obstacle]}" unmovable
    else
        local_is "$1" '<=' 8 102
    fi
}

pair_is_offloaded() {
    stays_in_memory "${1#*+}" || memory_is "$1" '<=' 8
}

# Where only the kernel's reclaim can take the idle kind, it takes some of the 1,024 hot pages too.
# On 6.1 it can be kept neither to one node nor to anonymous memory.
pair_kept_its_pages() {
    local most=256
    if [[ ${1#*+} == @(shared|forked|leaderless) ]]; then
        if [[ $KERNEL == 6.1 ]]; then most=2048; else most=512; fi
    fi
    compare "$1 pages read back" "$(refaults "$1")" '<=' "$most"
}

# Only the last figures are worth printing.
all_pairs() {
    local name
    read_tenants
    for name in "${pairs[@]}"; do seen='' && "$1" "$name" || return; done
}

# try_pairs STEP...: each kind in use, beside the one that comes STEP later in KINDS, idle.
try_pairs() {
    local step i name pairs=()
    for step; do
        for i in "${!KINDS[@]}"; do
            name=pairs/${KINDS[i]}+${KINDS[(i + step) % ${#KINDS[@]}]}
            pairs+=("$name")
            make_cgroup "$name"
            start_kind "$name:idle" "${name#*+}" size=12M hot=0
            start_kind "$name:hot" "${KINDS[i]}" size=4M passes=2
        done
    done
    write_policy pairs 'pairs/*' upper_bound=8M
    start_tierd
    POLL=1 wait_until 60 all_pairs pair_is_placed

    write_policy pairs 'pairs/*' upper_bound=8M "${FASTER[@]}" offload_pressure=5%
    reload_tierd
    POLL=1 wait_until 90 all_pairs pair_is_offloaded
    check all_pairs pair_kept_its_pages
    stop_tierd
    remove_cgroup pairs
    rm -f /var/tmp/pairs-* /dev/shm/pairs-*
}
