#!/bin/bash
# Debian's Docker under systemd, with each cgroup driver: policies by name, image and label.
# init: /lib/systemd/systemd
# kernel-args: systemd.unit=basic.target systemd.wants=dbus.service systemd.firstboot=off apparmor=0
# needs: deb
# packages: dbus docker.io dpkg init-system-helpers perl-base systemd
# timeout: 600
# quick-kernel: 6.12
. tests/vm/lib.sh
. tests/vm/lib/docker.sh

container_cgroup() {
    cgroup_of "$(docker inspect -f '{{.State.Pid}}' "$1")"
}

exec_in_cgroup() {
    # Its default filter forbids the call by which the workload finds its pages.
    exec docker run -i --network none --security-opt seccomp=unconfined --name "$1" \
        "${borrowed[@]}" example.org/shop/web:1 "${@:2}"
}

install_service build/tierd_*_amd64.deb
echo docker:x:999: >>/etc/group
mkdir -p /var/lib/metrics
write_host metrics 'textfile = /var/lib/metrics/tierd.prom'
policy 1-shop 'image = */web:*'
policy 2-web 'container = web-*' 'lower_protection = 16M' 'upper_bound = 32M'
policy 3-batch 'label = class=batch' 'label = secret'
policy 4-absent 'container = nobody-*'

say "tierd starts before Docker, and does not start it"
systemctl start docker.socket tierd
holds_for 2 not pgrep -x dockerd
start_docker systemd /var/lib/docker

say "Each container gets its own policy"
start_workload web-1 size=64M hot=16M offset=48M
idle nightly --label class=batch --label secret=hunter2
idle half --label class=batch
wait_until 10 tenants_are 'web-1 2-web' 'nightly 3-batch' 'half 1-shop'
web=$(container_cgroup web-1)
check says '^system.slice/docker-' echo "$web"
settles local_is "$web" '<=' 32 102
settles hot_local_is web-1 '>=' 90

say "Names are everywhere, and labels nowhere"
check says $'\nweb-1 ' tierctl status
check tenant_says "$web" .image example.org/shop/web:1
check says "Tenant web-1.*$web.*2-web.conf:2" tierctl explain web-1
check journal_has "web-1: is a tenant, by [^ ]*2-web.conf:2, in $web"
wait_until 40 grep -qF "tierd_tenant_info{cgroup=\"$web\",container=\"web-1\",image=\"example.org" \
    /var/lib/metrics/tierd.prom
check not says 'hunter2|class' tierctl status --json
check not grep -q hunter2 /var/lib/metrics/tierd.prom
check says "3-batch.conf:3: wants label 'secret', and it has none" tierctl explain half
check says "Docker, at /run/docker.sock: 3 named.*container 'nobody-\*' matches nothing" tierctl doctor
as_nobody=(setpriv --reuid 65534 --regid 65534 --clear-groups)
check says 'Tenant nightly' "${as_nobody[@]}" tierctl explain nightly
check not says 'wants label' "${as_nobody[@]}" tierctl explain half

say "A rename changes the policy, both ways"
half=$(container_cgroup half)
docker rename half web-2
POLL=0.1 wait_until 10 tenant_says "$half" .container web-2
wait_until 10 is_protected "$half"
docker rename web-2 half
wait_until 10 tenants_are 'web-1 2-web' 'nightly 3-batch' 'half 1-shop'
wait_until 10 not is_protected "$half"

say "A container that restarts has its policy again"
docker restart -t 0 nightly >/dev/null
POLL=0.1 wait_until 10 tenant_says "$(container_cgroup nightly)" .container nightly

say "The image keeps its name when a newer one takes its tag"
image_files | docker import -m newer - example.org/shop/web:1 >/dev/null
check says '^[0-9a-f]{12}$' docker ps --filter name=half --format '{{.Image}}'

say "While Docker hangs, tierd goes on, and tenants keep their policies through a reload"
check not journal_has 'cannot get names'
pkill -STOP -x dockerd
touch /var/lib/docker/containers/*/config.v2.json
wait_until 30 journal_has 'cannot get names from Docker: Connection timed out'
systemctl reload tierd
migratepages "$(head -n 1 "$CGROUPS/$web/cgroup.procs")" "${SLOW_NODES[0]}" "${LOCAL_NODES[0]}" || true
settles local_is "$web" '<=' 32 102
check tenants_are 'web-1 2-web' 'nightly 3-batch' 'half 1-shop'

say "A tierd that starts meanwhile has the names once Docker is back"
systemctl restart tierd
check status_is '.tenants | length' == 0
pkill -CONT -x dockerd
wait_until 15 tenants_are 'web-1 2-web' 'nightly 3-batch' 'half 1-shop'
stop_workload web-1

say "They keep them while Docker is stopped, and it stays stopped"
systemctl stop docker 2>/dev/null
holds_for 3 tenants_are 'nightly 3-batch' 'half 1-shop'
systemctl restart tierd
holds_for 3 not pgrep -x dockerd
docker rm -f nightly half >/dev/null
wait_until 10 status_is '.tenants | length' == 0

say "The cgroupfs driver, another data root, and a parent cgroup of one's own"
start_docker cgroupfs /var/tmp/docker
idle web-3
idle other --cgroup-parent /mine
check says '^docker/' container_cgroup web-3
wait_until 10 tenants_are 'web-3 2-web' 'other 1-shop'
docker rename other web-4
wait_until 10 tenants_are 'web-3 2-web' 'web-4 2-web'
check same restarts "$(systemctl show -P NRestarts tierd)" 0
