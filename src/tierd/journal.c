/* Logs each change of state once, with the value and the threshold behind it. */
#include <string.h>

#include "cleanup.h"
#include "nodes.h"
#include "report/report.h"
#include "text/text.h"
#include "tierd/daemon.h"
#include "tierd/log.h"

/* A tenant that keeps changing gets this many lines, and then one a minute. */
#define TENANT_BURST 8
#define TENANT_PER_SECOND (1.0 / 60)
/* A pause between two rounds is not the end of the work. */
#define SETTLED_AFTER_US (2 * SEC)
#define CONTENTION_SPACING_US (30 * SEC)

void journal_error(int *told, int error, const char *doing, const char *path, const char *remedy)
{
    AUTO_FREE char *shown = error == *told ? NULL : text_printable(path);

    if (!shown)
        return;
    if (error)
        log_limited(LOG_ERR, "cannot %s %s: %s; %s", doing, shown, strerror(-error), remedy);
    else
        log_limited(LOG_NOTICE, "can %s %s again", doing, shown);
    *told = error;
}

static void tell_activity(const char *name, const char *would, const struct tenant *tenant,
                          const struct tenant_status *status)
{
    const struct size_text local = text_size(status->local_bytes);
    const struct size_text planned = text_size(status->planned_bytes);

    switch (status->activity) {
    case ACTIVITY_DEMOTE_BOUND:
        log_limited(LOG_INFO, "%s: %sdemoting: local %s is over the threshold %s of its bound %s",
                    name, would, local.text, SIZE_TEXT(status->demote_threshold_bytes),
                    SIZE_TEXT(status->upper_bound_bytes));
        break;
    case ACTIVITY_DEMOTE_SHARE:
        log_limited(LOG_INFO, "%s: %sdemoting: local %s is over its share %s of contended memory",
                    name, would, local.text, SIZE_TEXT(status->share_bytes));
        break;
    case ACTIVITY_PROMOTE_PROTECTION:
        log_limited(LOG_INFO, "%s: %spromoting: local %s is under its protection %s", name, would,
                    local.text, SIZE_TEXT(status->lower_protection_bytes));
        break;
    case ACTIVITY_PROMOTE_SHARE:
        log_limited(LOG_INFO, "%s: %spromoting: local %s is under its share %s", name, would,
                    local.text, SIZE_TEXT(status->share_bytes));
        break;
    case ACTIVITY_EXCHANGE:
        log_limited(LOG_INFO,
                    "%s: %sexchanging %s of cold local pages for hot slow ones, in its "
                    "share %s",
                    name, would, planned.text, SIZE_TEXT(status->share_bytes));
        break;
    case ACTIVITY_OFFLOAD:
        log_limited(LOG_INFO, "%s: %soffloading %s a step: pressure %.3g%% is under %.3g%%", name,
                    would, planned.text, status->pressure * 100,
                    status->settings.offload.pressure * 100);
        break;
    case ACTIVITY_EVICT_EARLY:
        log_limited(LOG_INFO, "%s: %sreclaiming: usage %s is over the threshold %s of its limit %s",
                    name, would, SIZE_TEXT(tenant->usage.memory.current),
                    SIZE_TEXT(status->evict_threshold_bytes), SIZE_TEXT(tenant->usage.limit));
        break;
    default:
        log_limited(LOG_INFO, "%s: settled: local %s, slow %s; protection %s, bound %s", name,
                    local.text, SIZE_TEXT(status->slow_bytes),
                    SIZE_TEXT(status->lower_protection_bytes),
                    SIZE_TEXT(status->upper_bound_bytes));
    }
}

static void tell_obstacle(const char *name, const struct tenant_status *status, enum obstacle was)
{
    if (status->obstacle == OBSTACLE_NONE)
        log_limited(LOG_INFO, "%s: no longer held back (%s)", name, report_obstacle_name(was));
    else if (status->obstacle == OBSTACLE_THRASHING)
        log_limited(LOG_WARNING, "%s: thrashing at over %s/s, so promotion is held to %s/s", name,
                    SIZE_TEXT(thrash_threshold(status->local_bytes)),
                    SIZE_TEXT(status->promote_limit));
    else
        log_limited(LOG_WARNING, "%s: local %s, share %s, bound %s: %s", name,
                    SIZE_TEXT(status->local_bytes), SIZE_TEXT(status->share_bytes),
                    SIZE_TEXT(status->upper_bound_bytes), report_obstacle_text(status->obstacle));
}

static bool may_tell(const struct daemon *daemon, struct credit *allowance)
{
    if (!allowance->updated_us)
        allowance->balance = TENANT_BURST;
    if (!credit_refill(allowance, daemon->now_us, TENANT_PER_SECOND, TENANT_BURST))
        return false;
    credit_spend(allowance, 1);
    return true;
}

static void tell_tenant(const struct daemon *daemon, struct tenant *tenant)
{
    struct tenant_status status = summary_of_tenant(daemon, tenant);
    struct told *told = &tenant->told;

    /* These are how things should be, and status shows them. */
    if (status.activity == ACTIVITY_MEASURING)
        status.activity = ACTIVITY_SETTLED;
    if (status.obstacle == OBSTACLE_AT_BOUND || status.obstacle == OBSTACLE_AT_SHARE)
        status.obstacle = OBSTACLE_NONE;
    /* A cgroup that is being made or removed has no controller for a moment. */
    if (status.obstacle != OBSTACLE_NO_MEMORY_CONTROLLER)
        told->had_memcg_us = daemon->now_us;
    else if (daemon->now_us < max_u64(told->had_memcg_us, tenant->born_us) + SETTLED_AFTER_US ||
             daemon->roster.changes_seen != probes_host(daemon->probes)->cgroup_changes)
        status.obstacle = told->obstacle;
    if (status.activity != ACTIVITY_SETTLED)
        told->busy_us = daemon->now_us;
    else if (daemon->now_us < told->busy_us + SETTLED_AFTER_US)
        status.activity = told->activity;

    if (status.obstacle != told->obstacle && may_tell(daemon, &told->warnings)) {
        tell_obstacle(tenant->name, &status, told->obstacle);
        told->obstacle = status.obstacle;
    }
    if (status.offload_state != told->offload_state && may_tell(daemon, &told->offload_lines)) {
        log_limited(LOG_INFO, "%s: offload: %s (pressure %.3g%%, threshold %.3g%%, offloaded %s)",
                    tenant->name, report_offload_state_text(status.offload_state),
                    status.pressure * 100, status.settings.offload.pressure * 100,
                    SIZE_TEXT(status.offloaded_bytes));
        told->offload_state = status.offload_state;
    }
    if (status.activity != told->activity && may_tell(daemon, &told->activity_lines)) {
        tell_activity(tenant->name, daemon->observe ? "would be " : "", tenant, &status);
        told->activity = status.activity;
    }
}

static void tell_contention(struct daemon *daemon)
{
    struct host_told *told = &daemon->told;

    FOR_EACH_NODE (node, daemon->layout->topology.slow ? daemon->layout->topology.fast : 0) {
        const struct node_plan *plan = &daemon->planning.plan.nodes[node];

        if (plan->contended == !!(told->contended & node_bit(node)) ||
            daemon->now_us < told->contention_due_us)
            continue;
        log_limited(LOG_INFO, "node %u is %s: tenants want %s its capacity of %s", node,
                    plan->contended ? "contended" : "no longer contended",
                    plan->contended ? "all of" : "less than", SIZE_TEXT(plan->capacity));
        told->contended ^= node_bit(node);
        told->contention_due_us = daemon->now_us + CONTENTION_SPACING_US;
    }
}

static void tell_host(struct daemon *daemon)
{
    double scale = daemon->planning.plan.protection_scale;
    bool tiered = daemon->layout->topology.slow != 0;
    bool balancing = tiered && daemon->numa_balancing && !daemon->observe;
    struct host_told *told = &daemon->told;
    /* Capacity wavers, so protections that only just fit would be told of again and again. */
    bool overcommitted = tiered && scale < (told->overcommitted ? 1 : 0.99);

    if (overcommitted && !told->overcommitted)
        log_limited(LOG_WARNING,
                    "protections add up to %.0f%% of local memory, so each is scaled "
                    "to %.0f%%; lower them",
                    scale > 0 ? 100 / scale : 0, scale * 100);
    else if (!overcommitted && told->overcommitted)
        log_limited(LOG_NOTICE, "protections fit in local memory again");
    told->overcommitted = overcommitted;

    if (balancing && !told->balancing)
        log_limited(LOG_WARNING, "NUMA balancing is on, and promotes pages past every share; set "
                                 "kernel.numa_balancing to 0");
    told->balancing = balancing;

    if (daemon->roster.refused && !told->refused)
        log_limited(LOG_WARNING,
                    "%u cgroups match beyond the limit of %d tenants, and count as "
                    "other; narrow the patterns",
                    daemon->roster.refused, MAX_TENANTS);
    told->refused = daemon->roster.refused != 0;
}

void journal_changes(struct daemon *daemon)
{
    tell_host(daemon);
    tell_contention(daemon);
    FOR_EACH_TENANT (tenant, daemon)
        tell_tenant(daemon, tenant);
}
