#!/bin/bash
# How soon a Docker container has the policy of its name, by the journal's clock.
# shape: parallel
# init: /lib/systemd/systemd
# kernel-args: systemd.unit=basic.target systemd.wants=dbus.service systemd.firstboot=off apparmor=0
# needs: deb
# timeout: 900
. tests/bench/lib.sh
. tests/vm/lib/docker.sh

# last_ms PATTERN: when the journal last had it.
last_ms() {
    journalctl -q -o short-unix | awk -v pattern="$1" '$0 ~ pattern { ms = $1 * 1000 } END { printf "%.0f\n", ms }'
}

# record_wait EVENT SINCE_MS NAME
record_wait() {
    pause 4
    check tenants_are "$3 web"
    record "Seconds after $1" "$(ratio $(($(last_ms "$3: is a tenant") - $2)) 1000)" '<= 2'
}

install_service build/tierd_*_amd64.deb
policy web 'container = web-*'
systemctl start tierd
start_docker systemd /var/lib/docker
system=tierd
for ((run = 1; run <= ${RUNS:-3}; run++)); do
    idle "web-$run"
    record_wait "its cgroup is made" "$(last_ms 'Started docker-')" "web-$run"
    docker restart -t 0 "web-$run" >/dev/null
    record_wait "a restart makes a new one" "$(last_ms 'Started docker-')" "web-$run"
    docker rename "web-$run" "web-new-$run"
    # Docker rewrites this file as it renames.
    renamed=$(stat -c %.3Z /var/lib/docker/containers/*/config.v2.json)
    record_wait "a rename" "${renamed/./}" "web-new-$run"
    docker rm -f "web-new-$run" >/dev/null
done
