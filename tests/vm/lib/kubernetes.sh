# shellcheck shell=bash disable=SC2154 # the variables of the other libraries
# A cluster of one node, under systemd: etcd, the control plane, containerd and the kubelet.

cluster=/var/tmp/cluster
export PATH=/tierd/build/kubernetes:$PATH KUBECONFIG=$cluster/kubeconfig

# serve NAME COMMAND...
serve() {
    systemd-run -q --unit "cluster-$1" -p Restart=always -E "PATH=$PATH" "$(command -v "$2")" "${@:3}"
}

# import_image NAME: the files of image_files, with sleep and its libraries.
import_image() {
    local tree=$cluster/$RANDOM
    mkdir -p "$tree/root"
    image_files | tar -x -C "$tree/root"
    cp -L --parents /usr/bin/sleep /usr/lib/x86_64-linux-gnu/libc.so.6 /usr/lib64/ld-linux-x86-64.so.2 \
        "$tree/root"
    umoci init --layout "$tree/image"
    umoci new --image "$tree/image:$1"
    umoci insert --image "$tree/image:$1" "$tree/root" /
    umoci config --image "$tree/image:$1" --config.cmd /usr/bin/sleep --config.cmd infinity
    tar -C "$tree/image" -c . | ctr -n k8s.io images import - >/dev/null
}

start_containerd() {
    rm -rf /etc/cni/net.d
    mkdir -p /etc/containerd /etc/cni/net.d
    cat >/etc/containerd/config.toml <<EOF
version = 2
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "localhost/pause:1"
cni.bin_dir = "/usr/lib/cni"
containerd.runtimes.runc.runtime_type = "io.containerd.runc.v2"
containerd.runtimes.runc.options.SystemdCgroup = true
EOF
    echo '{"cniVersion": "0.4.0", "name": "pods", "type": "ptp",
        "ipam": {"type": "host-local", "subnet": "10.88.0.0/24"}}' >/etc/cni/net.d/pods.conf
    systemctl start containerd
    import_image localhost/pause:1
}

start_control_plane() {
    openssl genrsa -out "$cluster/key" 2048 2>/dev/null
    echo 'secret,admin,admin,system:masters' >"$cluster/tokens"
    cat >"$KUBECONFIG" <<EOF
apiVersion: v1
kind: Config
clusters: [{name: c, cluster: {server: "https://127.0.0.1:6443", insecure-skip-tls-verify: true}}]
users: [{name: u, user: {token: secret}}]
contexts: [{name: x, context: {cluster: c, user: u}}]
current-context: x
EOF
    serve etcd etcd --data-dir /run/etcd --election-timeout 5000
    serve apiserver kube-apiserver --etcd-servers http://127.0.0.1:2379 --cert-dir "$cluster" \
        --advertise-address 192.0.2.1 --token-auth-file "$cluster/tokens" \
        --service-account-{,signing-}key-file="$cluster/key" --service-account-issuer https://test \
        --service-cluster-ip-range 10.96.0.0/24 --kubelet-preferred-address-types InternalIP \
        --disable-admission-plugins ServiceAccount,TaintNodesByCondition
    POLL=5 wait_until 400 says '^ok$' kubectl get --raw /readyz
    serve controllers kube-controller-manager --kubeconfig "$KUBECONFIG" --leader-elect=false \
        --secure-port 0 --controllers daemonset-controller,garbage-collector-controller
    serve scheduler kube-scheduler --kubeconfig "$KUBECONFIG" --leader-elect=false --secure-port 0
}

start_kubelet() {
    cat >"$cluster/kubelet.yaml" <<EOF
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
cgroupDriver: systemd
syncFrequency: 5s
resolvConf: ""
makeIPTablesUtilChains: false
imageGCHighThresholdPercent: 100
evictionHard: {memory.available: 10Mi}
authentication: {anonymous: {enabled: true}, webhook: {enabled: false}}
authorization: {mode: AlwaysAllow}
EOF
    serve kubelet kubelet --config "$cluster/kubelet.yaml" --kubeconfig "$KUBECONFIG" \
        --hostname-override node --node-ip 192.0.2.1
}

start_cluster() {
    mkdir -p "$cluster"
    ip link add node type dummy
    ip address add 192.0.2.1/24 dev node
    ip link set node up
    start_containerd
    start_control_plane
    start_kubelet
}
