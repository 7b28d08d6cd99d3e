#!/bin/bash
# A KVM guest's hot pages are kept local where the kernel shows its use. Elsewhere none counts as cold.
# shape: nested
# timeout: 400
# quick-kernel: none
. tests/vm/lib.sh
. tests/vm/lib/swap.sh

modprobe kvm_amd
start_tierd

follows_its_hot_set() {
    make_tenant vm upper_bound=100M
    reload_tierd
    start_workload vm kind=kvm size=300M hot=60M offset=200M passes=2 "$@"
    POLL=2 wait_until 50 placed_within_bound vm 100 90
    ask vm set offset=100M
    POLL=2 wait_until 50 placed_within_bound vm 100 90
    check tenant_says vm '"\(.heat_known) \(.unseen_bytes)"' 'true 0'
    remove_cgroup vm
}

if [[ $KERNEL != 6.1 ]]; then
    follows_its_hot_set
    follows_its_hot_set folio=2M
    echo n >/sys/kernel/mm/lru_gen/enabled
fi

swap_on_zram 512
make_tenant vm upper_bound=60M "${FAST[@]}"
reload_tierd
start_workload vm kind=kvm size=120M hot=60M passes=1
wait_until 30 tenant_is vm .unseen_bytes '>=' $((120 * MIB))
check tenant_says vm .heat_known false
check grep -q 'hot footprint *unknown' <(tierctl explain vm)
settles local_is vm '<=' 60 102
holds_for 25 swap_is vm '<=' 1
