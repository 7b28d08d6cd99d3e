#include "report/tenant_log.h"

#include <string.h>

#include "cleanup.h"
#include "report/report.h"
#include "text/names.h"
#include "text/text.h"

/* Judgements: a restless tenant gets this many lines of a kind, and then one a minute. */
#define BURST_LINES 8
#define LINES_A_SECOND (1.0 / 60)
#define SETTLED_AFTER_US (2 * SEC) /* twice the longest pause between two rounds of one work */

static char *name_for_log(const struct tenant_reading *tenant)
{
    struct name_text room;

    return text_printable(names_shown(&tenant->names, tenant->policy ? tenant->path : NULL, &room));
}

/* The one line that ties a name to its cgroup. */
static void tell_policy(const struct told *told, const struct tenant_reading *tenant,
                        struct log_limit *limit)
{
    AUTO_FREE char *file = text_printable(tenant->policy), *cgroup = text_printable(tenant->path);
    bool named = cgroup && strcmp(cgroup, told->name) != 0;

    log_limited(limit, LOG_INFO, "%s: is a tenant, by %s:%u%s%s", told->name, file ?: "?",
                tenant->policy_line, named ? ", in " : "", named ? cgroup : "");
}

struct told *tenant_log_begin(const struct tenant_reading *tenant, struct log_limit *limit)
{
    AUTO_FREE char *name = name_for_log(tenant);
    struct told *told = name ? malloc(sizeof(*told)) : NULL;

    if (!told)
        return NULL;
    *told =
        (struct told){tenant->id, TAKE_PTR(name), tenant->renames, .had_memcg_us = limit->now_us};
    if (tenant->policy)
        tell_policy(told, tenant, limit);
    return told;
}

static void follow_name(struct told *told, const struct tenant_reading *tenant,
                        struct log_limit *limit)
{
    char *name = told->renames == tenant->renames ? NULL : name_for_log(tenant);

    if (!name)
        return;
    free(TAKE(told->name, name));
    told->renames = tenant->renames;
    tell_policy(told, tenant, limit);
}

void tenant_log_end(struct told *told, struct log_limit *limit)
{
    if (!told)
        return;
    if (limit)
        log_limited(limit, LOG_INFO, "%s: is no longer a tenant", told->name);
    free(told->name);
    free(told);
}

static void tell_activity(struct log_limit *limit, const char *name, const char *would,
                          const struct tenant_reading *tenant, const struct tenant_status *status,
                          enum activity activity)
{
    const struct size_text local = text_size(status->local_bytes);
    const struct size_text planned = text_size(status->planned_bytes);

    switch (activity) {
    case ACTIVITY_DEMOTE_BOUND:
        log_limited(limit, LOG_INFO,
                    "%s: %sdemoting: local %s is over the threshold %s of its bound %s", name,
                    would, local.text, SIZE_TEXT(status->demote_threshold_bytes),
                    SIZE_TEXT(status->upper_bound_bytes));
        break;
    case ACTIVITY_DEMOTE_SHARE:
        log_limited(limit, LOG_INFO,
                    "%s: %sdemoting: local %s is over its share %s of contended memory", name,
                    would, local.text, SIZE_TEXT(status->share_bytes));
        break;
    case ACTIVITY_PROMOTE_PROTECTION:
        log_limited(limit, LOG_INFO, "%s: %spromoting: local %s is under its protection %s", name,
                    would, local.text, SIZE_TEXT(status->lower_protection_bytes));
        break;
    case ACTIVITY_PROMOTE_SHARE:
        log_limited(limit, LOG_INFO, "%s: %spromoting: local %s is under its share %s", name, would,
                    local.text, SIZE_TEXT(status->share_bytes));
        break;
    case ACTIVITY_EXCHANGE:
        log_limited(limit, LOG_INFO,
                    "%s: %sexchanging %s of cold local pages for hot slow ones, in its "
                    "share %s",
                    name, would, planned.text, SIZE_TEXT(status->share_bytes));
        break;
    case ACTIVITY_FOLLOW:
        log_limited(limit, LOG_INFO,
                    "%s: %smoving %s of hot pages to the socket that they are used from", name,
                    would, planned.text);
        break;
    case ACTIVITY_OFFLOAD:
        log_limited(limit, LOG_INFO, "%s: %soffloading %s a step: pressure %.3g%% is under %.3g%%",
                    name, would, planned.text, status->pressure * 100,
                    status->settings.offload.pressure * 100);
        break;
    case ACTIVITY_EVICT_EARLY:
        log_limited(
            limit, LOG_INFO, "%s: %sreclaiming: usage %s is over the threshold %s of its limit %s",
            name, would, SIZE_TEXT(tenant->usage.limits[0].current),
            SIZE_TEXT(status->evict_threshold_bytes), SIZE_TEXT(tenant->usage.limits[0].bytes));
        break;
    default:
        log_limited(limit, LOG_INFO, "%s: settled: local %s, slow %s; protection %s, bound %s",
                    name, local.text, SIZE_TEXT(status->slow_bytes),
                    SIZE_TEXT(status->lower_protection_bytes),
                    SIZE_TEXT(status->upper_bound_bytes));
    }
}

static void tell_obstacle(struct log_limit *limit, const char *name,
                          const struct tenant_status *status, enum obstacle obstacle,
                          enum obstacle was)
{
    if (obstacle == OBSTACLE_NONE)
        log_limited(limit, LOG_INFO, "%s: no longer held back (%s)", name,
                    report_obstacle_name(was));
    else if (obstacle == OBSTACLE_THRASHING)
        log_limited(limit, LOG_WARNING, "%s: thrashing at over %s/s, so promotion is held to %s/s",
                    name, SIZE_TEXT(status->thrash_threshold), SIZE_TEXT(status->promote_limit));
    else
        log_limited(limit, LOG_WARNING, "%s: local %s, share %s, bound %s: %s", name,
                    SIZE_TEXT(status->local_bytes), SIZE_TEXT(status->share_bytes),
                    SIZE_TEXT(status->upper_bound_bytes), report_obstacle_text(obstacle));
}

static bool may_tell(struct credit *allowance, const struct log_limit *limit)
{
    return log_may(allowance, limit->now_us, LINES_A_SECOND, BURST_LINES);
}

void tenant_log_changes(struct told *told, const struct tenant_status *status,
                        const struct tenant_reading *tenant, bool observe, bool tree_changing,
                        struct log_limit *limit)
{
    enum activity activity = status->activity;
    enum obstacle obstacle = status->obstacle;

    follow_name(told, tenant, limit);
    /* These are how things should be, and status shows them. */
    if (activity == ACTIVITY_MEASURING)
        activity = ACTIVITY_SETTLED;
    if (obstacle == OBSTACLE_AT_BOUND || obstacle == OBSTACLE_AT_SHARE)
        obstacle = OBSTACLE_NONE;
    /* It is told once, for the host. */
    if (obstacle == OBSTACLE_PLACEMENT_OFF)
        obstacle = told->obstacle;
    /* A cgroup that is being made or removed has no controller for a moment. */
    if (obstacle != OBSTACLE_NO_MEMORY_CONTROLLER)
        told->had_memcg_us = limit->now_us;
    else if (limit->now_us < told->had_memcg_us + SETTLED_AFTER_US || tree_changing)
        obstacle = told->obstacle;
    if (activity != ACTIVITY_SETTLED)
        told->busy_us = limit->now_us;
    else if (limit->now_us < told->busy_us + SETTLED_AFTER_US)
        activity = told->activity;

    if (obstacle != told->obstacle && may_tell(&told->warnings, limit))
        tell_obstacle(limit, told->name, status, obstacle, TAKE(told->obstacle, obstacle));
    if (status->offload_state != told->offload_state && may_tell(&told->offload_lines, limit)) {
        log_limited(limit, LOG_INFO,
                    "%s: offload: %s (pressure %.3g%%, threshold %.3g%%, offloaded %s)", told->name,
                    report_offload_state_text(status->offload_state), status->pressure * 100,
                    status->settings.offload.pressure * 100, SIZE_TEXT(status->offloaded_bytes));
        told->offload_state = status->offload_state;
    }
    if (activity != told->activity && may_tell(&told->activity_lines, limit)) {
        tell_activity(limit, told->name, observe ? "would be " : "", tenant, status, activity);
        told->activity = activity;
    }
}
