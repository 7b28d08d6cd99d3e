# shellcheck shell=bash disable=SC2154 # the variables of the other libraries
# Real container runtimes. An image holds only links; programs come from the guest's own /usr.

# shellcheck disable=SC2034 # for the tests
borrowed=(-v /usr:/usr:ro -v /tierd:/tierd:ro -e PATH=/tierd/build/guest:/usr/bin)

# Writes the image's tar to standard output.
image_files() {
    local tree name
    tree=$(mktemp -d)
    chmod 755 "$tree"
    mkdir "$tree"/{usr,tierd}
    for name in bin lib lib64; do ln -s "usr/$name" "$tree/$name"; done
    tar -C "$tree" -c .
}

# policy NAME LINE...
policy() {
    mkdir -p /etc/tierd/policy.d
    printf '%s\n' '[tenant]' "${@:2}" >"/etc/tierd/policy.d/$1.conf"
}

# A condition: tenants_are 'NAME POLICY'..., where a name is as the table shows it.
tenants_are() {
    same tenants "$(status '[.tenants[] | ([.namespace, .pod, .container | values] | join("/")) +
        (if .owner_uid > 0 then "@\(.owner_uid)" else "" end) +
        " \(.policy | split("/")[-1] | rtrimstr(".conf"))"] | sort | join(", ")')" \
        "$(printf '%s\n' "$@" | LC_ALL=C sort | paste -sd, | sed 's/,/, /g')"
}

# A condition: says PATTERN COMMAND..., on all that it prints.
says() {
    local output
    output=$("${@:2}" 2>&1) || true
    [[ $output =~ $1 ]] || { seen=${output:0:2000} && return 1; }
}

# cgroup_of PID
cgroup_of() {
    sed 's|^0::/||; s|/container$||' "/proc/$1/cgroup"
}

# A condition: the kernel has the protection that only this cgroup's policy gives.
is_protected() {
    compare memory.low "$(<"$CGROUPS/$1/memory.low")" '>' 0
}

# install_service DEB: tierd as its users run it, with only the installed programs on the path.
install_service() {
    PATH=${PATH#/tierd/build:}:/sbin:/bin
    mkdir -p /var/lib/dpkg
    touch /var/lib/dpkg/status
    dpkg --force-depends -i "$1" >"$OUT/dpkg.log" 2>&1 || fail "dpkg: $(<"$OUT/dpkg.log")"
    at_exit save_journal
}

save_journal() {
    journalctl -q -o short-monotonic >"$OUT/journal"
    journalctl -q -o short-monotonic -u tierd >"$OUT/tierd.log"
}

# A condition: journal_has PATTERN.
journal_has() {
    says "$1" journalctl -q -u tierd
}
