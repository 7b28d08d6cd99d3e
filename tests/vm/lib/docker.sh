# shellcheck shell=bash
# Debian's Docker, under systemd.
. tests/vm/lib/containers.sh

# start_docker DRIVER DATA_ROOT
start_docker() {
    grep -q ^docker: /etc/group || echo docker:x:999: >>/etc/group
    mkdir -p /etc/docker
    echo '{"iptables": false, "bridge": "none", "live-restore": true,
        "exec-opts": ["native.cgroupdriver='"$1"'"], "data-root": "'"$2"'"}' >/etc/docker/daemon.json
    systemctl restart docker
    image_files | docker import - example.org/shop/web:1 >/dev/null
}

# idle NAME [OPTION]...: a Docker container that sleeps.
idle() {
    docker run -d --network none --name "$1" "${borrowed[@]}" "${@:2}" example.org/shop/web:1 \
        sleep infinity >/dev/null
}
