# shellcheck shell=bash
# Cgroups and their policies, and what the kernel says about their memory.

# make_cgroup PATH: with its parents, each handing down the memory and cpuset controllers.
make_cgroup() {
    if [[ $1 == */* ]]; then
        [[ -d $CGROUPS/${1%/*} ]] || make_cgroup "${1%/*}"
        echo '+memory +cpuset' >"$CGROUPS/${1%/*}/cgroup.subtree_control"
    fi
    mkdir -p "$CGROUPS/$1"
}

# write_policy NAME PATTERN [KEY=VALUE]...
write_policy() {
    local file=/etc/tierd/policy.d/$1.conf pattern=$2
    shift 2
    [[ -d ${file%/*} ]] || mkdir -p "${file%/*}"
    printf '%s\n' '[tenant]' "cgroup = $pattern" "$@" >"$file"
}

# write_host SECTION KEY=VALUE...: the whole of tierd.conf.
write_host() {
    mkdir -p /etc/tierd
    printf '%s\n' "[$1]" "${@:2}" >/etc/tierd/tierd.conf
}

# make_tenant CGROUP [KEY=VALUE]...: a cgroup and a policy for it. A running tierd needs a reload.
make_tenant() {
    make_cgroup "$1"
    write_policy "${1//\//-}" "$@"
}

# in_cgroup CGROUP COMMAND...
in_cgroup() (
    exec_in_cgroup "$@"
)

# As in_cgroup, but replaces the shell: after `exec_in_cgroup ... &`, $! is the command's pid.
exec_in_cgroup() {
    echo "$BASHPID" >"$CGROUPS/$1/cgroup.procs"
    shift
    exec "$@"
}

is_empty() {
    [[ $(<"$CGROUPS/$1/cgroup.events") == *'populated 0'* ]]
}

# remove_cgroup CGROUP: checks the data of its workloads, kills what is left, and removes it.
remove_cgroup() {
    stop_workloads "$1"
    echo 1 >"$CGROUPS/$1/cgroup.kill"
    POLL=0.1 wait_until 20 is_empty "$1" >/dev/null
    find "$CGROUPS/$1" -depth -type d -delete
}

# read_usage CGROUP: sets usage[NODE], usage_local and usage_slow, in bytes, from memory.numa_stat.
read_usage() {
    local key fields field node
    usage=() usage_local=0 usage_slow=0
    while read -r key fields; do
        for field in $fields; do
            node=${field%=*}
            usage[${node#N}]=$((${usage[${node#N}]:-0} + ${field#*=}))
        done
        # The first two lines are anon and file; file includes shared memory.
        [[ $key != file ]] || break
    done <"$CGROUPS/$1/memory.numa_stat"
    for node in "${LOCAL_NODES[@]}"; do usage_local=$((usage_local + ${usage[node]:-0})); done
    for node in "${SLOW_NODES[@]}"; do usage_slow=$((usage_slow + ${usage[node]:-0})); done
}

local_bytes() {
    read_usage "$1" && echo "$usage_local"
}

slow_bytes() {
    read_usage "$1" && echo "$usage_slow"
}

# memory_stat CGROUP KEY
memory_stat() {
    awk -v key="$2" '$1 == key { print $2; found = 1 } END { exit !found }' "$CGROUPS/$1/memory.stat"
}

# Conditions, as in `local_is web '>=' 200 98`: CGROUP OPERATOR MIB [PERCENT of that].
local_is() {
    read_usage "$1" && compare "$1 local KiB" $((usage_local / 1024)) "$2" $(($3 * 1024 * ${4:-100} / 100))
}

slow_is() {
    read_usage "$1" && compare "$1 slow KiB" $((usage_slow / 1024)) "$2" $(($3 * 1024 * ${4:-100} / 100))
}

# node_is CGROUP NODE OPERATOR MIB [PERCENT]
node_is() {
    read_usage "$1" &&
        compare "$1 node $2 KiB" $((${usage[$2]:-0} / 1024)) "$3" $(($4 * 1024 * ${5:-100} / 100))
}

# A condition: has_huge_pages CGROUP MIB.
has_huge_pages() {
    compare "$1 MiB in huge pages" \
        $((($(memory_stat "$1" anon_thp) + $(memory_stat "$1" shmem_thp)) / MIB)) '>=' "$2"
}

# set_cgroup CGROUP FILE=VALUE...
set_cgroup() {
    local pair
    for pair in "${@:2}"; do echo "${pair#*=}" >"$CGROUPS/$1/${pair%%=*}"; done
}

# fill_cache CGROUP FILE MIB: a new file, which stays in that cgroup's page cache.
fill_cache() {
    in_cgroup "$1" dd if=/dev/zero "of=$2" bs=1M "count=$3" conv=fsync status=none
}
