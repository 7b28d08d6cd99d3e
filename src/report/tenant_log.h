/* The journal's lines about one tenant. */
#pragma once

#include "readings.h"
#include "report/log.h"

/* What the log last said of it. */
struct told {
    uint64_t id;
    char *name; /* safe to log */
    unsigned renames;
    enum activity activity;
    enum obstacle obstacle;
    enum offload_state offload_state;
    uint64_t busy_us, had_memcg_us;
    struct credit activity_lines, offload_lines, warnings;
};

/* NULL is ENOMEM. */
struct told *tenant_log_begin(const struct tenant_reading *tenant, struct log_limit *limit);

void tenant_log_changes(struct told *told, const struct tenant_status *status,
                        const struct tenant_reading *tenant, bool observe, bool tree_changing,
                        struct log_limit *limit);

/* Frees it, and says so unless `limit` is NULL. Takes NULL. */
void tenant_log_end(struct told *told, struct log_limit *limit);
