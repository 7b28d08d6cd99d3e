# shellcheck shell=bash disable=SC2153,SC2154,SC2034 # variables pass between the libraries and the tests
# Draws a tree of slices, pods and containers from a seed, and plays it. Needs swap.sh and kinds.sh.
# Its limits leave room for what cannot be reclaimed, so that little is killed with no tierd.

LOCAL_MIB=140 MOST_TIED_MIB=64

# Each sets `drawn`. A subshell would not move the generator on.
draw() {
    drawn=$(($1 + RANDOM % ($2 - $1 + 1)))
}

one_in() {
    ((RANDOM % $1 == 0))
}

# is_within CGROUP TOP
is_within() {
    [[ $1 == "$2" || $1 == "$2"/* ]]
}

# has_setting CGROUP FILE=VALUE: on it or above it.
has_setting() {
    local path=$1
    until [[ " ${settings[$path]:-} " == *" $2 "* ]]; do
        [[ $path == */* ]] || return 1
        path=${path%/*}
    done
}

is_tied() {
    has_setting "$1" cpuset.mems=0 || [[ ${kind[$1]} == *bound ]]
}

draw_container() {
    local name=$1 events=(none none exit removal shift growth growth)
    containers+=("$name")
    draw 0 $((${#KINDS[@]} + 5))
    kind[$name]=${KINDS[drawn < ${#KINDS[@]} ? drawn : drawn % 2]}
    draw 4 12
    size[$name]=$((drawn * 4)) cache[$name]=0
    if one_in 3; then draw 8 32 && cache[$name]=$drawn; fi
    draw 0 $((${#events[@]} - 1))
    event[$name]=${events[drawn]}
    [[ ${event[$name]} != growth || ${kind[$name]} == @(small|huge) ]] || event[$name]='shift'
}

# What is tied to the local node must fit there with no help.
draw_nodes() {
    local path name tied=0 more
    for name in "${containers[@]}"; do
        [[ ${kind[$name]} == *bound ]] || continue
        ((tied + size[$name] <= MOST_TIED_MIB)) && tied=$((tied + size[$name])) || kind[$name]=small
    done
    for path in "${cgroups[@]}"; do
        one_in 6 || continue
        more=0
        for name in "${containers[@]}"; do
            ! is_within "$name" "$path" || more=$((more + size[$name] + cache[$name]))
        done
        ((tied + more <= MOST_TIED_MIB)) || continue
        tied=$((tied + more)) settings[$path]+=' cpuset.mems=0'
    done
    for name in "${containers[@]}"; do
        [[ ${event[$name]} != growth ]] || ! is_tied "$name" || event[$name]=none
    done
}

# weigh CGROUP: sets `all`, its MiB at the most, and `needed`, those that are in use or cannot leave.
weigh() {
    local name most
    all=0 needed=0
    for name in "${containers[@]}"; do
        is_within "$name" "$1" || continue
        most=$((size[$name] + 4))
        [[ ${event[$name]} != growth ]] || most=$((most + 24))
        all=$((all + most + cache[$name]))
        if stays_in_memory "${kind[$name]}" || [[ ${kept[$name]:-} ]] ||
            { needs_swap "${kind[$name]}" && { ((!has_swap)) || has_setting "$name" memory.swap.max=0; }; }; then
            needed=$((needed + most))
        else
            needed=$((needed + size[$name] / 2 + 4))
        fi
    done
}

draw_limits() {
    local path name files=(memory.high memory.max)
    local -A kept=()
    for path in "${cgroups[@]}"; do
        ! one_in 7 || settings[$path]+=' memory.swap.max=0'
        ! one_in 8 || settings[$path]+=' memory.low=16M'
        one_in 12 || continue
        settings[$path]+=' memory.min=16M'
        for name in "${containers[@]}"; do ! is_within "$name" "$path" || kept[$name]=yes; done
    done
    for path in "${cgroups[@]}"; do
        one_in 3 || continue
        weigh "$path"
        draw "$needed" "$all"
        settings[$path]+=" ${files[RANDOM % 2]}=${drawn}M"
    done
}

draw_policy() {
    local name
    policy[$1]=''
    if ! one_in 3; then draw 8 40 && bound[$1]=$drawn policy[$1]+=" upper_bound=${drawn}M"; fi
    ! one_in 3 || policy[$1]+=' lower_protection=8M'
    ! one_in 8 || policy[$1]+=' strict_bound=on'
    ! one_in 8 || policy[$1]+=' early_eviction=off'
    one_in 3 || return 0
    policy[$1]+=" ${FAST[*]}"
    # Reading back what was offloaded is the price that the policy agrees to.
    for name in "${containers[@]}"; do
        ! is_within "$name" "$1" || [[ ${event[$name]} != shift ]] || event[$name]=none
    done
}

# draw_host SEED
draw_host() {
    local slice pod container path
    declare -ga cgroups=() containers=()
    declare -gA kind=() size=() cache=() event=() settings=() policy=() bound=()
    RANDOM=$1
    has_swap=$((RANDOM % 3 > 0)) starts_late=$((RANDOM % 2))
    for slice in s{0,1}; do
        cgroups+=("$slice")
        for pod in "$slice"/p{0,1}; do
            [[ $pod == */p0 ]] || one_in 2 || continue
            cgroups+=("$pod")
            for container in "$pod"/c{0,1}; do
                [[ $container == */c0 ]] || one_in 2 || continue
                cgroups+=("$container")
                draw_container "$container"
            done
        done
    done
    draw_nodes
    for path in "${cgroups[@]}"; do
        case $path in
        */*/*) if [[ -v policy[${path%/*}] ]]; then one_in 8; else ! one_in 4; fi ;;
        */*) ! one_in 3 ;;
        *) false ;;
        esac || continue
        draw_policy "$path"
    done
    draw_limits
}

describe_host() {
    local path
    say "seed $1: swap $has_swap, tierd starts late $starts_late"
    for path in "${cgroups[@]}"; do
        echo "  $path:${settings[$path]:-}${kind[$path]:+ ${kind[$path]} ${size[$path]}M, cache ${cache[$path]}M, ${event[$path]}}${policy[$path]+ tenant${policy[$path]}}"
    done
}

fill_container() {
    ((cache[$1] == 0)) || fill_cache "$1" "/var/tmp/s-${1//\//-}" "${cache[$1]}"
    start_kind "$1" "${kind[$1]}" "size=${size[$1]}M" "hot=$((size[$1] / 4))M" passes=2
}

# play_host START_COMMAND: builds the tree, and runs it until its events are over.
play_host() {
    local path name
    for path in "${cgroups[@]}"; do make_cgroup "$path"; done
    # shellcheck disable=SC2086 # one setting a word
    for path in "${cgroups[@]}"; do
        set_cgroup "$path" ${settings[$path]:-}
        [[ ! -v policy[$path] ]] || make_tenant "$path" ${policy[$path]}
    done
    ((starts_late)) || "$1"
    for name in "${containers[@]}"; do ! is_tied "$name" || fill_container "$name"; done
    for name in "${containers[@]}"; do is_tied "$name" || fill_container "$name"; done
    ((!starts_late)) || "$1"
    pause 4
    for name in "${containers[@]}"; do
        case ${event[$name]} in
        growth) ask "$name" set "size=$((size[$name] + 24))M" grow_rate=6M ;;
        shift) ask "$name" set "offset=$((size[$name] / 2))M" ;;
        exit | removal) ask "$name" quit && forget_workload "$name" ;;
        esac
        [[ ${event[$name]} == removal ]] || continue
        POLL=0.1 wait_until 20 is_empty "$name" >/dev/null
        rmdir "$CGROUPS/$name"
    done
    pause 6
}

# Checks all data, with the limits lifted so that this does not take long.
clear_host() {
    local path
    for path in "${cgroups[@]}"; do
        [[ ! -d $CGROUPS/$path ]] || set_cgroup "$path" memory.high=max memory.max=max
    done
    for path in s{0,1}; do [[ ! -d $CGROUPS/$path ]] || remove_cgroup "$path"; done
    rm -rf /var/tmp/s[-01]* /dev/shm/s[01]* /etc/tierd
}
