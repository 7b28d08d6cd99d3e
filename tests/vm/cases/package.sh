#!/bin/bash
# The Debian package under real systemd, from installation to removal.
# init: /lib/systemd/systemd
# kernel-args: systemd.unit=basic.target systemd.wants=dbus.service systemd.firstboot=off
# needs: lint-deb
# packages: crun dbus dpkg init-system-helpers perl-base systemd
# timeout: 600
# quick-kernel: none
. tests/vm/lib.sh

id=c0ffee5e1f9a4b7d8e2c3a6b5d4f7e8a9b0c1d2e3f405162738495a6b7c8d9e0
container=system.slice/docker-$id.scope
scope=system.slice/db.scope
reader=system.slice/reader.scope
policies=/etc/tierd/policy.d
examples=/usr/share/doc/tierd/examples

# Only the installed programs may run.
PATH=${PATH#/tierd/build:}:/sbin:/bin
save_journal() {
    journalctl -q -o short-monotonic -u tierd >"$OUT/tierd.log"
    tail -n 40 "$OUT/tierd.log"
}
at_exit save_journal

# The image was unpacked without dpkg, so its database does not know of the libraries.
install_package() {
    dpkg --force-depends -i "$1" >"$OUT/dpkg.log" 2>&1 || fail "dpkg: $(<"$OUT/dpkg.log")"
}

unit() {
    systemctl show -P "$1" tierd
}

unit_says() {
    same "$1" "$(unit "$1")" "$2"
}

unit_is() {
    compare "$1" "$(unit "$1")" "$2" "$3"
}

# runs_anew OLD_PID: the pid is read first, so that the state cannot be the old process's.
runs_anew() {
    local now
    now=$(unit MainPID)
    compare MainPID "$now" != "$1" && ((now > 0)) && unit_says ActiveState active
}

# settings_are NUMA_BALANCING DEMOTION
settings_are() {
    same settings "$(</proc/sys/kernel/numa_balancing) $(</sys/kernel/mm/numa/demotion_enabled)" "$*"
}

# low_is CGROUP OPERATOR MIB
low_is() {
    compare "$1 memory.low" "$(<"$CGROUPS/$1/memory.low")" "$2" $(($3 * MIB))
}

marks_packets() {
    [[ $(tc filter show dev lo egress) == *bpf* ]]
}

all_is_restored() {
    settings_are 2 false && low_is "$scope" == 8 && low_is system.slice == 0
}

# in_container CGROUP_SPEC COMMAND...: as nobody, in namespaces of its own, the way Docker asks.
in_container() {
    local bundle=/run/bundle name
    mkdir -p "$bundle/rootfs"
    for name in lib lib64; do ln -sfn "usr/$name" "$bundle/rootfs/$name"; done
    # shellcheck disable=SC2016 # a variable of the filter
    gojq -n --arg cgroup "$1" '{
        ociVersion: "1.0.0",
        root: {path: "rootfs"},
        process: {user: {uid: 65534, gid: 65534}, cwd: "/", args: $ARGS.positional,
                  env: ["PATH=/tierd/build/guest"]},
        mounts: [{destination: "/proc", type: "proc", source: "proc"},
                 {destination: "/dev", type: "tmpfs", source: "tmpfs"},
                 (("/usr", "/tierd", "/sys") |
                  {destination: ., source: ., type: "bind", options: ["rbind", "ro"]})],
        linux: {cgroupsPath: $cgroup, namespaces: [{type: ("pid", "mount", "ipc", "network")}]}
    }' --args "${@:2}" >"$bundle/config.json"
    exec crun --systemd-cgroup run --bundle "$bundle" "$id"
}

# Replaces the library's way to start a workload: here systemd and crun make the cgroups.
exec_in_cgroup() {
    case $1 in
    "$container") in_container "system.slice:docker:$id" "${@:2}" ;;
    "$reader") exec systemd-run -q --scope --unit reader --uid nobody "${@:2}" ;;
    "$scope") exec systemd-run -q --scope --unit db --uid nobody -p MemoryLow=8M "${@:2}" ;;
    esac
}

say "Installing starts nothing"
echo 2 >/proc/sys/kernel/numa_balancing
echo false >/sys/kernel/mm/numa/demotion_enabled
mkdir -p /var/lib/dpkg
touch /var/lib/dpkg/status
install_package build/tierd_*_amd64.deb
check same program "$(command -v tierctl)" /usr/bin/tierctl
check same version "$(tierd --version)" "tierd $(dpkg-query -W -f '${Version}' tierd)"
check unit_says ActiveState inactive
check unit_says UnitFileState disabled
check test -f /usr/share/man/man8/tierd.8.gz -a -f /usr/share/man/man5/tierd.conf.5.gz \
    -a -f /usr/share/man/man1/tierctl.1.gz

say "The unit is rated OK or better"
check systemd-analyze security --threshold=49 --no-pager tierd >"$OUT/security"
grep Overall "$OUT/security"

say "It starts with the example policies and one of our own"
cp "$examples"/*.conf "$policies"
echo 'upper_bound = 32M' >>"$policies/docker.conf"
write_policy db "$scope" lower_protection=24M upper_bound=32M
printf '%s\n' '[metrics]' 'textfile = /var/lib/metrics/tierd.prom' \
    '[network]' 'swap_target = 127.0.0.1:10809' >>/etc/tierd/tierd.conf
install -d -o nobody /var/lib/metrics
check systemctl -q enable --now tierd
check settings_are 0 true
wait_until 10 marks_packets
first_ping=$(unit WatchdogTimestampMonotonic)
own=$CGROUPS$(unit ControlGroup)
check same "its own cgroup's parent" "${own%/*}" "$CGROUPS"
check compare "its own memory.min" "$(<"$own/memory.min")" '>=' $((64 * MIB))

say "It places the pages of a scope and of a container, neither of them root's"
start_workload "$scope" size=64M hot=16M offset=48M
start_workload "$container" size=64M hot=16M offset=48M
for tenant in "$scope" "$container"; do
    settles local_is "$tenant" '<=' 32 102
    ask "$tenant" set offset=0
done
for tenant in "$scope" "$container"; do settles hot_local_is "$tenant" '>=' 90; done
wait_until 30 grep -qsF "$container" /var/lib/metrics/tierd.prom

say "It promotes the cache of a file that is not root's, in a folder that the unit hides"
install -d -m700 -o nobody /home/reader
write_policy reader "$reader"
systemctl reload tierd
WORKLOAD_PREFIX="numactl --preferred=${SLOW_NODES[0]}" \
    start_workload "$reader" kind=read path=/home/reader/data size=32M
POLL=2 wait_until 40 hot_local_is "$reader" '>=' 90
stop_workload "$reader"
rm "$policies/reader.conf"
systemctl reload tierd

say "The examples match the cgroups that systemd makes for each runtime's unit names"
expected=("docker.conf $container" "db.conf $scope")
while read -r policy slice name; do
    systemd-run -q --slice "$slice" --unit "$name" sleep infinity
    cgroup=$(systemctl show -P ControlGroup "$name")
    [[ $slice != kubepods* ]] || cgroup=${cgroup%/*}
    expected+=("$policy.conf ${cgroup#/}")
done <<EOF
kubernetes kubepods-burstable-pod0b9f6a3e_7c1d.slice cri-containerd-1.service
kubernetes-besteffort kubepods-besteffort-pod5d4f7e8a_9b0c.slice cri-containerd-2.service
systemd-service system-postgresql.slice postgresql@15-main.service
cache cache.slice cache1.service
ci ci.slice job1.service
web web.slice web1.service
EOF
for pair in "podman libpod-$id.scope" 'libvirt machine-qemu\x2d1\x2ddb.scope'; do
    systemd-run -q --scope --slice machine --unit "${pair#* }" setsid -f sleep infinity
    expected+=("${pair% *}.conf machine.slice/${pair#* }")
done
tenants_are_as_expected() {
    same tenants "$(status '[.tenants[] | "\(.policy | split("/")[-1]) \(.cgroup)"] | sort[]')" \
        "$(printf '%s\n' "${expected[@]}" | sort)"
}
wait_until 20 tenants_are_as_expected

say "Bash completes commands and cgroups"
completion() {
    local COMP_WORDS=(tierctl "$@") COMP_CWORD=$# COMPREPLY
    # shellcheck source=completion/tierctl.bash
    . /usr/share/bash-completion/completions/tierctl
    _tierctl tierctl "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}" || true
    echo "${COMPREPLY[*]}"
}
check same command "$(completion ex)" explain
check same cgroup "$(completion explain machine.slice/ma)" \
    'machine.slice/machine-qemu\\x2d1\\x2ddb.scope/'

say "A reload is all or nothing, and tells the caller"
pid=$(unit MainPID)
rm "$policies"/{cache,ci,web,systemd-service}.conf
write_policy db "$scope" lower_protection=24M upper_bound=48M
write_policy broken x upper_bound=1,5G
check not systemctl reload tierd
check tenant_is "$scope" .upper_bound_bytes == $((32 * MIB))
rm "$policies/broken.conf"
check systemctl reload tierd
wait_until 10 tenant_is "$scope" .upper_bound_bytes == $((48 * MIB))

say "It sets memory.low again after systemd has reset it"
wait_until 20 low_is "$scope" '>=' 24
kill -STOP "$pid" # so that the reset can be seen
systemctl daemon-reload
wait_until 10 low_is "$scope" == 8
kill -CONT "$pid"
wait_until 20 low_is "$scope" '>=' 24
wait_until 20 low_is system.slice '>=' 24

say "It feeds the watchdog"
wait_until 30 unit_is WatchdogTimestampMonotonic '>' "$first_ping"
check unit_is MainPID == "$pid"

say "It comes back after a kill, and a stop still restores the first values"
kill -KILL "$pid"
wait_until 60 runs_anew "$pid"
check settings_are 0 true
wait_until 20 low_is "$scope" '>=' 24
systemctl stop tierd
check unit_says Result success
check all_is_restored

say "A stop that has to kill it restores them too"
systemctl start tierd
mkdir /run/systemd/system/tierd.service.d
printf '[Service]\nKillSignal=SIGKILL\n' >/run/systemd/system/tierd.service.d/kill.conf
systemctl daemon-reload
wait_until 20 low_is "$scope" '>=' 24
systemctl stop tierd
check unit_says ExecMainStatus 9
check all_is_restored
rm -r /run/systemd/system/tierd.service.d

say "An upgrade restarts it and keeps what was edited"
systemctl start tierd
pid=$(unit MainPID)
settings=$(tierctl check)
dpkg-deb -R build/tierd_*_amd64.deb /tmp/next
sed -i '/^Version:/s/$/+next/' /tmp/next/DEBIAN/control
dpkg-deb -Znone -b /tmp/next /tmp/next.deb >/dev/null
install_package /tmp/next.deb
wait_until 60 runs_anew "$pid"
check unit_says UnitFileState enabled
check cmp <(tierctl check) - <<<"$settings"
wait_until 20 low_is "$scope" '>=' 24

say "Removal stops it and restores every setting; a purge leaves only our own policies"
dpkg -r tierd >/dev/null
check not pgrep -x tierd
check not marks_packets
check all_is_restored
check test -f /etc/tierd/tierd.conf
dpkg -P tierd >/dev/null 2>&1
check test ! -e /etc/tierd/tierd.conf -a -f "$policies/db.conf"
check test ! -L /etc/systemd/system/multi-user.target.wants/tierd.service
