#!/bin/bash
# Debian's Podman under systemd. A rootless user's container cannot win a policy of the host's.
# init: /lib/systemd/systemd
# kernel-args: systemd.unit=basic.target systemd.wants=dbus.service systemd.firstboot=off
# needs: deb
# packages: crun dbus dbus-user-session dpkg init-system-helpers perl-base podman systemd
# timeout: 600
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/containers.sh

users=user.slice/user-1000.slice/user@1000.service

as_user() {
    (cd / && setpriv --reuid 1000 --regid 1000 --clear-groups \
        env HOME=/home/user XDG_RUNTIME_DIR=/run/user/1000 "$@")
}

run=(run -d --network none "${borrowed[@]}")
idle=(localhost/web:1 sleep infinity)

install_service build/tierd_*_amd64.deb
policy 1-web 'container = web-*' 'lower_protection = 16M'
policy 2-batch 'label = class=batch' 'image = localhost/*'
systemctl start tierd

say "Root's containers, with labels from the journal and from a file of events"
image_files | podman import -q - localhost/web:1 >/dev/null
podman "${run[@]}" --name web-1 "${idle[@]}" >/dev/null
podman "${run[@]}" --name nightly --label class=batch --rm "${idle[@]}" >/dev/null
podman --events-backend file "${run[@]}" --name weekly --label class=batch "${idle[@]}" >/dev/null
wait_until 10 tenants_are 'web-1 1-web' 'nightly 2-batch' 'weekly 2-batch'
web=$(cgroup_of "$(podman inspect -f '{{.State.Pid}}' web-1)")
wait_until 10 is_protected "$web"
podman rename web-1 spare
POLL=0.1 wait_until 10 tenants_are 'nightly 2-batch' 'weekly 2-batch'
check says "No policy matches spare.*wants container 'web-\*', and it has 'spare'" tierctl explain spare
podman rename spare web-1

say "With no events, labels come from its service, and doctor says so"
podman --events-backend none "${run[@]}" --name yearly --label class=batch "${idle[@]}" >/dev/null
check says 'Podman: no labels for 1 .*podman.socket' tierctl doctor

say "They come once the service is there, though it starts too slowly for the first request"
mkdir -p /run/systemd/system/podman.service.d
printf '%s\n' '[Service]' 'ExecStartPre=/usr/bin/sleep 4' >/run/systemd/system/podman.service.d/slow.conf
systemctl daemon-reload
systemctl start podman.socket
hosts=('web-1 1-web' 'nightly 2-batch' 'weekly 2-batch' 'yearly 2-batch')
wait_until 30 tenants_are "${hosts[@]}"

say "A rootless container with the same name and label gets nothing"
echo user:x:1000:1000::/home/user:/bin/bash >>/etc/passwd
echo user:x:1000: >>/etc/group
install -d -m700 -o 1000 -g 1000 /home/user
mkdir -p /run/systemd/system/user@.service.d
# The guest has no PAM configuration.
printf '%s\n' '[Service]' PAMName= Environment=XDG_RUNTIME_DIR=/run/user/1000 \
    >/run/systemd/system/user@.service.d/guest.conf
systemctl daemon-reload
systemctl start user@1000
image_files | as_user podman import -q - localhost/web:1 >/dev/null
as_user podman "${run[@]}" --name web-1 --label class=batch "${idle[@]}" >/dev/null
check says 'No policy matches web-1@1000.*it is rootless' tierctl explain web-1@1000
check says "Tenant web-1.*$web" tierctl explain web-1

say "Nor do cgroups that the user names after the host's containers and machines"
for name in "${web##*/}" lxc.payload.web-2 'machine-qemu\x2d1\x2dweb\x2d3.scope'; do
    as_user mkdir "$CGROUPS/$users/$name"
done
holds_for 3 tenants_are "${hosts[@]}"

say "A policy with a cgroup line lets it in"
policy 3-user "cgroup = $users/*/libpod-*.scope" 'container = web-*' 'label = class=batch'
systemctl reload tierd
wait_until 10 tenants_are "${hosts[@]}" 'web-1@1000 3-user'
check says $'\nweb-1@1000 ' tierctl status
as_user podman rename web-1 web-9
wait_until 10 tenants_are "${hosts[@]}" 'web-9@1000 3-user'

say "A list that is a pipe, or a link to root's, gives no name and holds nothing up"
list=$(echo /home/user/.local/share/containers/storage/*-containers/containers.json)
policy 3-user "cgroup = $users/libpod-*.scope" 'container = *'
as_user ln -sf /var/lib/containers/storage/overlay-containers/containers.json "$list"
as_user mkfifo "${list%/*}/volatile-containers.json"
systemctl restart tierd
wait_until 30 tenants_are "${hosts[@]}"
holds_for 2 tenants_are "${hosts[@]}"
check same restarts "$(systemctl show -P NRestarts tierd)" 0
