/*
 * When the kernel's own reclaim may demote. That saves a program which is tied to a full node from
 * the OOM killer. But at a cgroup's limit it takes demotion for progress, and stalls the cgroup
 * until all of it is slow; and it heeds neither mbind nor, before Linux 6.16, cpuset.mems.
 */
#pragma once

#include "control/host.h"
#include "control/tenant.h"

struct backstop {
    uint64_t shortage_us, stall_us; /* the last alarm of each kind, or 0 */
    /* By the last tick. */
    bool would_help; /* a local node has little cache to drop, and a slow one has room */
    bool would_harm;
    bool is_awaited; /* a tenant that cannot use the slow tier is about to run out of room */
};

void backstop_update(struct backstop *backstop, const struct host *host,
                     const struct tenants *tenants, const struct node_plan nodes[MAX_NODES]);

/* At every step, since an allocation does not wait for the next tick. */
bool backstop_decide(struct backstop *backstop, struct alarms alarms, uint64_t now_us);

/*
 * When it has taken pages from a tenant that has either, those that it put on a node which is ruled
 * out are recalled, whatever the tenant's share.
 */
void backstop_follow(const struct host *host, struct tenant *tenant);
/* A search misses those that no process maps at the time, which a later scan may find. */
void backstop_scanned(const struct host *host, struct displaced *displaced,
                      uint64_t trespass_bytes);
uint32_t backstop_recall_nodes(const struct host *host, const struct tenant *tenant);
void backstop_recalled(struct displaced *displaced, unsigned node,
                       const struct move_result *result);
