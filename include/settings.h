/* The configuration as the rest of the program sees it: checked, in bytes and microseconds. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "capacity.h"

enum amount_kind {
    AMOUNT_BYTES,
    AMOUNT_PERCENT, /* of memory.max, or of the tenant's footprint where it has no limit */
    AMOUNT_AUTO,    /* that same base, times local capacity / (local + slow capacity) */
    AMOUNT_MAX,
};

struct amount {
    enum amount_kind kind;
    uint64_t bytes;  /* AMOUNT_BYTES */
    double fraction; /* AMOUNT_PERCENT: 0.7 for 70% */
};

enum offload_profile {
    OFFLOAD_OFF,
    OFFLOAD_ON,
    OFFLOAD_AGGRESSIVE,
};

/* The profile's values, with the policy's overrides applied. Percentages are fractions. */
struct offload_settings {
    enum offload_profile profile;
    double ratio;
    double max_step;
    double pressure;
    uint64_t interval_us;
};

enum early_eviction {
    EARLY_ADAPTIVE,
    EARLY_FIXED, /* the threshold stays at its upper end */
    EARLY_OFF,   /* as fixed, and nothing is reclaimed ahead of memory.high or memory.max */
};

/* One [tenant] section. */
struct tenant_settings {
    struct amount lower_protection;
    struct amount upper_bound;
    uint32_t weight;
    bool thrash_mitigation;
    bool strict_bound;
    enum early_eviction early_eviction;
    struct offload_settings offload;
};

/* [network]: marking of swap traffic. */
struct network_settings {
    int family;          /* AF_INET or AF_INET6; AF_UNSPEC turns marking off */
    uint8_t address[16]; /* swap_target, in network order */
    uint16_t port;       /* in host order; 0 for any */
    char interface[16];  /* "" for the one that routes to the target */
    bool by_urgency;     /* false gives every class the DSCP of P1 */
    uint8_t dscp[URGENCY_CLASSES];
};

/* tierd.conf. */
struct host_settings {
    uint32_t fast_nodes; /* [tiers] fast, a bit for each node; 0 where not given */
    uint32_t slow_nodes; /* [tiers] slow */

    uint64_t move_rate;     /* [placement] move_rate: bytes a second, for the whole host */
    struct amount headroom; /* [placement] headroom: bytes, or percent of each local node */
    double scan_cpu;        /* [placement] scan_cpu: the most that scans take of one CPU */
    uint64_t clear_limit;   /* [placement] clear_limit: bytes of small pages, or UNLIMITED */

    uint64_t write_budget; /* [offload] write_budget: bytes a day to disk swap, or UNLIMITED */
    double swap_reserve;   /* [offload] swap_reserve: the part of swap that offload leaves free */

    /* [eviction] time_map: a tenant that runs out within [i] is in class i + 2; all 0 for none */
    uint64_t time_map_us[URGENCY_CLASSES - 2];

    struct network_settings network;
};
