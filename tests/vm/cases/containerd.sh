#!/bin/bash
# containerd's own containers, and machines that have their name in their cgroup, under ASan.
# needs: build/asan/tierd
# packages: containerd runc
# boot: alone
# quick-kernel: 6.1
. tests/vm/lib.sh
. tests/vm/lib/containers.sh

start_containerd() {
    containerd >>"$OUT/containerd.log" 2>&1 &
    containerd_pid=$!
    disown
    wait_until 60 test -S /run/containerd/containerd.sock
}

# idle NAMESPACE NAME [OPTION]...
idle() {
    ctr -n "$1" run -d --rootfs --mount type=bind,src=/usr,dst=/usr,options=rbind:ro "${@:3}" \
        /var/tmp/image "$2" /usr/bin/sleep infinity
}

mkdir /var/tmp/image
image_files | tar -x -C /var/tmp/image
policy 1-web 'container = web-*' 'lower_protection = 16M'
policy 2-batch 'label = class=batch'
TIERD=${TIERD:-build/asan/tierd} start_tierd --watch
start_containerd

idle default web-1
idle jobs nightly --label class=batch
idle default plain
make_cgroup default/web-2
wait_until 15 tenants_are 'web-1 1-web' 'nightly 2-batch'
wait_until 10 is_protected default/web-1

say "nerdctl keeps the name in a label"
ctr containers label plain nerdctl/name=$'web-\e[31m"3\n' >/dev/null
wait_until 10 tenant_says default/plain '.container | @json' '"web-\u001b[31m\"3\n"'
check says 'web-\\x1b' tierctl status
check log_has $'\e' == 0
ctr containers label plain "nerdctl/name=web-$(printf %0300d 0)" >/dev/null
wait_until 10 tenants_are 'web-1 1-web' 'nightly 2-batch'

say "Tenants outlast a containerd that is killed"
kill -KILL "$containerd_pid"
touch /var/lib/containerd/io.containerd.metadata.v1.bolt/meta.db
wait_until 20 log_has 'cannot get names from containerd: Connection refused'
check tenants_are 'web-1 1-web' 'nightly 2-batch'
start_containerd
wait_until 60 log_has 'can get names from .* again'

say "libvirt and LXC, but nothing that a container names inside itself"
make_cgroup 'machine.slice/machine-qemu\x2d7\x2dweb\x2d4.scope'
make_cgroup lxc.payload.web-5/lxc.payload.web-6
known=('web-1 1-web' 'web-4 1-web' 'web-5 1-web')
wait_until 10 tenants_are "${known[@]}" 'nightly 2-batch'

say "With --watch, changed files are taken up all together or not at all"
policy 3-broken 'container = web-*' 'upper_bound = 1,5G'
rm /etc/tierd/policy.d/2-batch.conf
wait_until 10 status_says .daemon.last_reload_ok false
holds_for 3 status_is .daemon.reload_failures == 1
check tenants_are "${known[@]}" 'nightly 2-batch'
rm /etc/tierd/policy.d/3-broken.conf
wait_until 10 tenants_are "${known[@]}"
