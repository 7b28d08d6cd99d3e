/* What the policy wants done. */
#pragma once

#include "heat_scale.h"
#include "status.h"

/* A request for the hottest or the coldest pages. */
struct selection {
    uint64_t bytes;
    uint64_t slack;         /* how far past `bytes` a last, large page may go */
    struct classes classes; /* that may be taken */
    struct ranking ranking;
    uint8_t good; /* pages of this rank or better need no comparing with the rest */
};

/* One round's work for one tenant, between one local node and the slow tier. */
struct move_order {
    unsigned node;
    uint32_t slow_nodes; /* those that have room */
    uint64_t goal_bytes; /* the usage that this and later demotions are to get it down to */
    struct selection demote;
    struct selection promote;
    struct selection recall;        /* from slow nodes that the pages may not be on */
    struct selection follow;        /* from other local nodes */
    struct selection exchange_cold; /* both of the same size */
    struct selection exchange_hot;
};

static inline uint64_t order_bytes(const struct move_order *order)
{
    return order->demote.bytes + order->promote.bytes + order->recall.bytes + order->follow.bytes +
           order->exchange_cold.bytes + order->exchange_hot.bytes;
}

/* What may leave a tenant's memory. */
struct eviction {
    uint64_t bytes;
    uint64_t swap_bytes; /* the most of it that may go to swap; the rest must be file cache */
    enum offload_state state;
};

/* A tenant's claim on one local node, in the order in which claims are met. */
struct claim {
    uint64_t usage;
    uint64_t protection;
    uint64_t ceiling;    /* the upper bound, less the early margin */
    uint64_t guaranteed; /* the protection that it can use, or what cannot leave */
    uint64_t hot;        /* all that it is using, wherever it is */
    uint64_t hot_slow;
    uint64_t stuck, stuck_excess; /* what cannot leave; and by how much that breaks its bound */
    uint64_t astray;              /* hot on other local nodes, and wanted here on top of all else */
    uint32_t weight;
    uint64_t wanted; /* working space */
    uint64_t share;  /* the result */
    uint64_t follow; /* the same: room for pages astray, beside the share */
};

struct tenant_plan {
    uint64_t protection;
    uint64_t bound;
    uint64_t ceiling;
    uint64_t share;
    double promote_throttle; /* 1/16 to 1 */
    enum activity activity;
    enum obstacle obstacle;
    uint64_t planned_bytes;
    struct move_order order;
};

struct node_plan {
    uint64_t capacity;
    uint64_t headroom;
    bool contended;
    bool dips; /* a little into its headroom, with nobody waiting for room */
};

struct plan {
    double protection_scale;
    struct node_plan nodes[MAX_NODES];
    /* The caller provides both, with one element for each tenant. `claims` is working space. */
    struct tenant_plan *tenants;
    struct claim *claims;
};
