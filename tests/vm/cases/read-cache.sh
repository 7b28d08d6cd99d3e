#!/bin/bash
# Cache that is used through read() is promoted, stays local, and is followed: on ext4, XFS, tmpfs
# and an overlay, as containers have.
# packages: xfsprogs
# disks: 1G
# timeout: 400
# quick-kernel: none
. tests/vm/lib.sh

modprobe -a xfs overlay
mkfs.xfs -fq /dev/vdd
mkdir -p '/mnt/a b' /mnt/{memory,overlay,lower,upper,work}
mount /dev/vdd '/mnt/a b'
mount -t tmpfs tmpfs /mnt/memory
mount -t overlay -o lowerdir=/mnt/lower,upperdir=/mnt/upper,workdir=/mnt/work overlay /mnt/overlay
at_exit umount '/mnt/a b' /mnt/{memory,overlay}

make_tenant reader upper_bound=100M
start_tierd
for folder in /var/tmp '/mnt/a b' /mnt/{memory,overlay}; do
    say "in $folder"
    make_cgroup reader
    # A path with no space in it, for the workload.
    ln -sfn "$folder" /tmp/folder
    WORKLOAD_PREFIX="numactl --preferred=${SLOW_NODES[0]}" \
        start_workload reader kind=read path=/tmp/folder/data size=160M hot=0
    check slow_is reader '>=' 160
    start_workload reader:heap size=90M hot=0
    ask reader set hot=80M
    POLL=2 wait_until 40 placed_within_bound reader 100 90
    ask reader set offset=80M
    POLL=2 wait_until 40 placed_within_bound reader 100 90
    remove_cgroup reader
    rm "$folder/data"
done

# The oldest cache is the hottest, so the kernel's reclaim would take it first.
make_tenant reader
reload_tierd
start_workload reader kind=read path=/var/tmp/hot size=60M
in_cgroup reader dd if=/dev/zero of=/var/tmp/cold bs=1M count=200 conv=fsync status=none
wait_until 30 tenant_is reader .hot_local_bytes '>=' $((55 * MIB))
pause 4
make_tenant reader upper_bound=100M
reload_tierd
settles local_is reader '<=' 100 102
check hot_local_is reader '>=' 95
check tenant_is reader .promoted_bytes '<=' $((6 * MIB))
check compare "cached MiB" $(($(memory_stat reader file) / MIB)) '>=' 250
