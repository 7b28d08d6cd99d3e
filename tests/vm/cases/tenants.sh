#!/bin/bash
# Tenants come and go with their cgroups, a nested one stands apart, and `other` is promoted too.
# quick-kernel: 6.12
. tests/vm/lib.sh

tenants_are() {
    status_says '[.tenants[].cgroup] | join(" ")' "$1"
}

write_policy pods 'pods/pod-*' upper_bound=40M
write_policy sidecars 'pods/pod-*/sidecar'
start_tierd
check tenants_are ''

# Processes sit in children, as container runtimes have them.
for cgroup in pods/pod-1/{main,sidecar} pods/pod-2 pods/unmatched; do make_cgroup "$cgroup"; done
wait_until 10 tenants_are 'pods/pod-1 pods/pod-1/sidecar pods/pod-2'
start_workload pods/pod-1/main size=100M hot=20M offset=70M
start_workload pods/pod-1/sidecar size=60M
start_workload pods/unmatched size=50M
migrate_workload pods/unmatched 0 1

# The bound covers the pod's descendants, but not the one that is a tenant itself.
all_placed() {
    placed_within_bound pods/pod-1/main 40 90 && hot_local_is pods/unmatched '>=' 90
}
settles all_placed
check slow_is pods/pod-1/sidecar '<=' 1
pod_is_without_sidecar() {
    near "the pod's local memory" "$(tenant_status pods/pod-1 .local_bytes)" \
        "$(local_bytes pods/pod-1/main)"
}
wait_until 10 pod_is_without_sidecar
check usage_agrees pods/pod-1/sidecar
check status_is '.other | [.demoted_by.other, .promoted_by.tierd] | min' '>=' $((45 * MIB))

remove_cgroup pods/pod-1
wait_until 10 tenants_are pods/pod-2
