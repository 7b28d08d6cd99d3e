/* A small status, and assertions on text, for the tests of reports and of tierctl. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "cleanup.h"
#include "status.h"
#include "units.h"

#define assert_contains(text, part)                                                                \
    do {                                                                                           \
        if (!strstr(text, part))                                                                   \
            fail_msg("no '%s' in:\n%s", part, text);                                               \
    } while (0)

static inline struct tenant_status sample_tenant(const char *cgroup)
{
    return (struct tenant_status){
        .cgroup = cgroup,
        .policy = cgroup ? "/etc/tierd/policy.d/web.conf" : NULL,
        .policy_line = cgroup ? 2 : 0,
        .settings = {.lower_protection = {.kind = AMOUNT_PERCENT, .fraction = 0.7},
                     .upper_bound = {.kind = AMOUNT_MAX},
                     .weight = 100},
        .local_bytes = 300 * MIB,
        .slow_bytes = 100 * MIB,
        .lower_protection_bytes = 280 * MIB,
        .upper_bound_bytes = UNLIMITED,
        .share_bytes = 300 * MIB,
        .demote_threshold_bytes = UNLIMITED,
        .evict_threshold_bytes = UNLIMITED,
        .promote_limit = UNLIMITED,
        .urgency = URGENCY_CLASSES,
    };
}

static inline struct status sample_status(const struct tenant_status *tenants, size_t count)
{
    return (struct status){
        .config_path = "/etc/tierd/tierd.conf",
        .uptime_us = 90 * SEC + 500 * MSEC,
        .tier_source = TIERS_KERNEL,
        .node_count = 2,
        .nodes = {{.id = 0, .total_bytes = GIB, .free_bytes = 8 * MIB, .capacity_bytes = 900 * MIB},
                  {.id = 2, .slow = true, .total_bytes = 2 * GIB, .capacity_bytes = 2 * GIB}},
        .protection_scale = 1,
        .urgency = URGENCY_CLASSES,
        .dscp = -1,
        .last_reload_ok = true,
        .tenant_count = count,
        .tenants = tenants,
        .other = sample_tenant(NULL),
    };
}
