# shellcheck shell=bash
# The guest's NUMA nodes, and the kernel's own tiering.

# Sets LOCAL_NODES and SLOW_NODES. A test that gives tierd other tiers sets them itself.
find_nodes() {
    local folder cpus
    LOCAL_NODES=() SLOW_NODES=()
    for folder in /sys/devices/system/node/node[0-9]*; do
        read -r cpus <"$folder/cpulist"
        if [[ $cpus ]]; then LOCAL_NODES+=("${folder##*node}"); else SLOW_NODES+=("${folder##*node}"); fi
    done
}

# Turns each NVDIMM into a dax device.
make_dax_devices() {
    local region
    modprobe -a nfit dax_pmem device_dax
    ndctl wait-scrub &>/dev/null || true
    for region in /sys/bus/nd/devices/region*; do
        [[ -d $region/nfit ]] || continue
        ndctl create-namespace -f -e "namespace${region##*region}.0" -m devdax -M mem -a 2M &>/dev/null
    done
}

# Turns each NVDIMM into system memory, as an operator does with a CXL device.
online_slow_nodes() {
    [[ -e /sys/firmware/acpi/tables/NFIT ]] || return 0
    (($(stat -c %s /sys/firmware/acpi/tables/NFIT) > 64)) || return 0
    modprobe kmem
    make_dax_devices
    # daxctl refuses to share the job with the kernel's own onlining, which is on in 6.12.
    echo offline >/sys/devices/system/memory/auto_online_blocks
    daxctl reconfigure-device -m system-ram all >/dev/null 2>&1
    find_nodes
}

# node_free_mib NODE: free memory above the watermarks at which kswapd stops. A freed page first
# waits on a CPU's own list, which holds tens of MiB, and the next allocation is served from there.
node_free_mib() {
    awk -v node="$1," '
        $1 == "Node" { zone++; mine[zone] = $2 == node }
        $1 == "pages" { spare[zone] += $3 }
        $1 == "count:" || $1 == "boost" { spare[zone] += $2 }
        $1 == "high" || $1 == "protection:" { spare[zone] -= $NF }
        END {
            for (zone in mine) if (mine[zone] && spare[zone] > 0) sum += spare[zone]
            print int(sum / 256)
        }' /proc/zoneinfo
}

# capacity_mib [NODE]: what tenants can hold on an idle local node. It leaves out tierd's headroom
# (8 MiB), and 16 MiB for page tables and the programs that a test runs. Ask once tierd is running.
# shellcheck disable=SC2120 # most guests have one local node
capacity_mib() {
    echo $(($(node_free_mib "${1:-${LOCAL_NODES[0]}}") - 8 - 16))
}

# vmstat NAME: a counter of /proc/vmstat.
vmstat() {
    awk -v name="$1" '$1 == name { print $2; found = 1 } END { exit !found }' /proc/vmstat
}

# Transparent page placement: the stock kernel's promotion and demotion.
enable_tpp() {
    echo 2 >/proc/sys/kernel/numa_balancing
    echo 1 >/sys/kernel/mm/numa/demotion_enabled
}

DAMON_STAT=/sys/module/damon_stat/parameters/enabled

# Debian turns it on from 6.18, and no other use of DAMON can start beside it.
stop_damon_stat() {
    [[ ! -f $DAMON_STAT ]] || echo N >"$DAMON_STAT"
}

THP=/sys/kernel/mm/transparent_hugepage

allow_shared_huge_pages() {
    at_exit write_setting "$THP/shmem_enabled" never
    write_setting "$THP/shmem_enabled" advise
}

# write_setting FILE VALUE
write_setting() {
    echo "$2" >"$1"
}

# choose_folios KIB: the one size of large anonymous folio that programs get.
choose_folios() {
    local size
    for size in "$THP"/hugepages-*/enabled; do write_setting "$size" never; done
    write_setting "$THP/hugepages-$1kB/enabled" inherit
}

drop_page_cache() {
    sync
    echo 1 >/proc/sys/vm/drop_caches
}

# leave_local_memory MIB: hugetlb pages take the rest, from every system alike.
leave_local_memory() {
    drop_page_cache
    echo $((($(capacity_mib) - $1) / 2)) \
        >"/sys/devices/system/node/node${LOCAL_NODES[0]}/hugepages/hugepages-2048kB/nr_hugepages"
}
