/* What the policy knows of the host at one moment. */
#pragma once

#include <stddef.h>

#include "heat_profile.h"
#include "settings.h"

struct node_snapshot {
    uint64_t total_bytes;
    int64_t spare_bytes;     /* free, above the kernel's own reserve; negative under it */
    uint64_t cache_bytes;    /* inactive file cache, which gives way on demand */
    bool dip_may_pass;       /* if there is one, it is new */
    uint64_t early_headroom; /* what early eviction wants free, beyond the configured headroom */
};

struct tenant_snapshot {
    const struct tenant_settings *settings;
    const struct heat_profile *heat;
    const uint64_t *node_bytes;  /* usage, by node */
    const uint64_t *stuck_bytes; /* usage that demotion has lately failed to lower, by node */
    uint64_t memory_max;         /* or UNLIMITED */
    uint64_t early_margin;       /* how far under its bound early eviction starts to demote */
    uint64_t promote_credit;     /* what its promotion rate allows now */
    uint64_t unscanned_bytes;    /* gained since the last scan began, and so just used */
    uint64_t assumed_in_use;     /* on each node, whatever the scans find */
    uint64_t displaced_bytes;    /* at most this much is on slow nodes that it may not be on... */
    uint32_t recall_nodes;       /* ...and may belong on one of these */
    uint32_t retry_nodes;  /* where it is time to see whether what was stuck can move by now */
    uint32_t sure_nodes;   /* where the cause of what is stuck is known */
    uint32_t closed_nodes; /* where promotion has just failed */
    bool busy;             /* it can take no order now */
};

struct snapshot {
    const struct host_settings *settings;
    uint32_t fast_nodes, slow_nodes;
    const uint8_t (*distance)[MAX_NODES];
    struct node_snapshot nodes[MAX_NODES];
    uint64_t move_credit; /* what the host's move rate allows now */
    size_t turn;          /* rises with each plan, so that no tenant is always served first */

    size_t tenant_count;
    const struct tenant_snapshot *tenants;
};
