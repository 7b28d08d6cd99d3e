#!/bin/bash
# The DaemonSet and the image as they ship, on a real cluster of one node, from start to removal.
# shape: cluster
# init: /lib/systemd/systemd
# kernel-args: systemd.unit=basic.target systemd.wants=dbus.service systemd.firstboot=off apparmor=0
# needs: image build/kubernetes
# files: build/tierd-image.tar build/kubernetes
# packages: containerd containernetworking-plugins curl dbus etcd-server openssl runc systemd umoci
# timeout: 1500
. tests/vm/lib.sh
. tests/vm/lib/containers.sh
. tests/vm/lib/kubernetes.sh
POLL=2

# The guest's own tierctl reaches the pod through /run/tierd, and no tierd but the pod's may run.
save_logs() {
    journalctl -q -o short-monotonic >"$OUT/journal"
    cat /var/log/pods/tierd_*/*/* >"$OUT/tierd.log" || true
    kubectl get events,pods -A >"$OUT/events" || true
}
at_exit save_logs

# start_pod NAMESPACE NAME CLASS: it has the workload, which takes its commands through /run/pods.
start_pod() {
    local input output
    mkdir -p /run/pods
    mkfifo "/run/pods/$2".{in,out}
    exec {input}<>"/run/pods/$2.in" {output}<>"/run/pods/$2.out"
    workload_inputs[$2]=$input workload_outputs[$2]=$output
    kubectl create -f - <<EOF
apiVersion: v1
kind: Pod
metadata: {namespace: $1, name: $2, labels: {class: $3}}
spec:
  terminationGracePeriodSeconds: 0
  volumes: [{name: usr, hostPath: {path: /usr}}, {name: tierd, hostPath: {path: /tierd}},
            {name: pipes, hostPath: {path: /run/pods}}]
  containers:
    - name: app
      image: localhost/pause:1
      command: [/bin/sh, -c, exec /tierd/build/guest/workload local=1 size=96M hot=16M offset=80M
                <>/pipes/$2.in >/pipes/$2.out, $2]
      env: [{name: POD, value: $2}]
      volumeMounts: [{name: usr, mountPath: /usr}, {name: tierd, mountPath: /tierd},
                     {name: pipes, mountPath: /pipes}]
EOF
    wait_until 90 find_workload "$2"
    await_workload "$2"
}

find_workload() {
    local pid
    for pid in $(pgrep -x workload || true); do
        if grep -qxz "POD=$1" "/proc/$pid/environ"; then workload_pids[$1]=$pid; fi
    done
    [[ ${workload_pids[$1]:-} ]]
}

# set_policy KEY LINE...
set_policy() {
    # shellcheck disable=SC2016 # variables of the filter
    kubectl -n tierd patch configmap tierd-policies --type merge -p "$(gojq -n --arg key "$1" \
        '{data: {($key): (["[tenant]"] + $ARGS.positional | join("\n"))}}' --args "${@:2}")"
}

# settings_are NUMA_BALANCING DEMOTION
settings_are() {
    same settings "$(</proc/sys/kernel/numa_balancing) $(</sys/kernel/mm/numa/demotion_enabled)" "$*"
}

# runs_anew OLD_PID
runs_anew() {
    local pid
    pid=$(pgrep -x tierd) && compare pid "$pid" != "$1" && tierctl status >/dev/null 2>&1
}

# A condition: gets NAME POLICY.
gets() {
    says "Tenant $1"$'\n'".*policy.d/$2.conf" tierctl explain "$1"
}

in_pod() {
    kubectl -n tierd exec daemonset/tierd -c tierd -- "$@"
}

start_cluster
ctr -n k8s.io images import build/tierd-image.tar
echo 2 >/proc/sys/kernel/numa_balancing
echo false >/sys/kernel/mm/numa/demotion_enabled

say "The pod starts in a cgroup namespace of its own, and becomes ready"
kubectl create namespace shop
kubectl apply -f deploy/kubernetes
wait_until 90 runs_anew 0
check kubectl -n tierd rollout status daemonset tierd --timeout 90s
pid=$(pgrep -x tierd)
check not test "/proc/$pid/ns/cgroup" -ef /proc/1/ns/cgroup
check same listeners "$(nsenter -t "$pid" -n ss -Hltn)" ''
check settings_are 0 true

say "Pods get the policies of the ConfigMap, by name and by label"
start_pod shop cart web
start_pod shop report batch
wait_until 20 gets shop/cart 10-every-pod
wait_until 20 gets shop/report 20-batch
cart_app=$(cgroup_of "${workload_pids[cart]}")
cart=${cart_app%/*} report=$(dirname "$(cgroup_of "${workload_pids[report]}")")
check tenant_says "$cart" '[.namespace, .pod, .container] | @json' '["shop","cart",null]'
settles local_is "$report" '<=' 25
settles hot_local_is report '>=' 90
check local_is "$cart" '>=' 90
check is_protected "$cart"
check says "Kubernetes' runtime, at /run/containerd/containerd.sock.*0 failure" in_pod tierctl doctor
check says "wants label 'class=batch', and it has 'web'" in_pod tierctl explain shop/cart

say "A changed ConfigMap is taken up without a restart, all or nothing"
set_policy 40-broken.conf 'pod = cart'
set_policy 30-app.conf 'pod = shop/c*' 'container = *' 'image = */pause:*' 'label = class=web' \
    'upper_bound = 32M'
wait_until 120 test -e "/proc/$pid/root/etc/tierd/policy.d/30-app.conf"
holds_for 6 local_is "$cart" '>=' 90
check status_says .daemon.last_reload_ok false
set_policy 40-broken.conf 'pod = none/cart'
wait_until 120 gets shop/cart/app 30-app
check status_is '[.tenants[] | select(.policy | endswith("30-app.conf"))] | length' == 1
settles local_is "$cart_app" '<=' 32 102
settles hot_local_is cart '>=' 90
check same pid "$(pgrep -x tierd)" "$pid"

say "Names outlast a restart of containerd, and new pods get theirs"
systemctl restart containerd
start_pod shop late batch
wait_until 20 gets shop/late 20-batch
check gets shop/cart/app 30-app

say "A tierd that is killed hands over to the next"
kill -KILL "$pid"
wait_until 180 runs_anew "$pid"
wait_until 20 is_protected "$cart"

say "An upgrade, which here adds the exporter, replaces the pod"
pid=$(pgrep -x tierd)
kubectl -n tierd patch daemonset tierd --patch-file deploy/kubernetes/metrics.patch
wait_until 300 runs_anew "$pid"
check kubectl -n tierd rollout status daemonset tierd --timeout 300s
check settings_are 0 true
address=$(kubectl -n tierd get pods -o 'jsonpath={.items[0].status.podIP}')
wait_until 60 says 'tierd_tenant_info[^}]*name="shop/report",namespace="shop",pod="report"' \
    curl -s "http://$address:9100/metrics"

say "Deleting it restores the settings from before the first pod"
pid=$(pgrep -x tierd)
kubectl -n tierd delete daemonset tierd
wait_until 120 has_exited "$pid"
check settings_are 2 false
check not is_protected "$cart"
verify_workloads
workload_pids=()
