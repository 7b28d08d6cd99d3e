#include "tierctl/cells.h"

#include <string.h>

#include "cleanup.h"
#include "report/report.h"
#include "text/text.h"
#include "units.h"

const char *cell_full_name(const struct tenant_status *tenant, struct name_text *room)
{
    return names_shown(&tenant->names, tenant->cgroup, room);
}

/* Leading slices go before anything else is cut: many tenants share them. */
char *cell_name(const struct tenant_status *tenant, unsigned columns)
{
    static const char slice[] = ".slice/";
    struct name_text room;
    const char *name = cell_full_name(tenant, &room);
    const char *rest = name, *found;
    AUTO_FREE char *shorter = NULL;

    while (text_width(rest) + (rest == name ? 0 : strlen("~/")) > columns &&
           (found = strstr(rest, slice)) && found + strlen(".slice") == strchr(rest, '/'))
        rest = found + strlen(slice);
    if (rest == name)
        return text_fit(name, columns);
    if (asprintf(&shorter, "~/%s", rest) < 0) {
        shorter = NULL;
        return NULL;
    }
    return text_fit(shorter, columns);
}

bool cell_in_trouble(const struct tenant_status *tenant)
{
    return tenant->obstacle != OBSTACLE_NONE && tenant->obstacle != OBSTACLE_AT_BOUND &&
           tenant->obstacle != OBSTACLE_AT_SHARE && tenant->obstacle != OBSTACLE_PLACEMENT_OFF;
}

const char *cell_state(const struct tenant_status *tenant)
{
    static const char *const activities[ACTIVITY_COUNT] = {
        [ACTIVITY_SETTLED] = "settled",
        [ACTIVITY_MEASURING] = "measuring",
        [ACTIVITY_DEMOTE_BOUND] = "demoting",
        [ACTIVITY_DEMOTE_SHARE] = "demoting",
        [ACTIVITY_PROMOTE_PROTECTION] = "promoting",
        [ACTIVITY_PROMOTE_SHARE] = "promoting",
        [ACTIVITY_EXCHANGE] = "exchanging",
        [ACTIVITY_FOLLOW] = "following",
        [ACTIVITY_OFFLOAD] = "offloading",
        [ACTIVITY_EVICT_EARLY] = "evicting",
    };
    static const char *const obstacles[OBSTACLE_COUNT] = {
        [OBSTACLE_NONE] = "settled",           [OBSTACLE_NO_MEMORY_CONTROLLER] = "no memcg",
        [OBSTACLE_WORKER_BLOCKED] = "blocked", [OBSTACLE_SLOW_FULL] = "slow full",
        [OBSTACLE_CPUSET] = "cpuset",          [OBSTACLE_UNMOVABLE] = "unmovable",
        [OBSTACLE_THRASHING] = "thrashing",    [OBSTACLE_AT_BOUND] = "at bound",
        [OBSTACLE_AT_SHARE] = "at share",      [OBSTACLE_PLACEMENT_OFF] = "unplaced",
    };

    if (cell_in_trouble(tenant) || tenant->activity == ACTIVITY_SETTLED)
        return obstacles[tenant->obstacle];
    return activities[tenant->activity];
}

struct line_text cell_host(const struct status *status)
{
    struct line_text line;
    char swap[48] = "no swap";

    if (status->swap_backend != SWAP_NONE)
        snprintf(swap, sizeof(swap), "swap (%s) %.6s free of %.6s",
                 report_swap_backend_name(status->swap_backend), SIZE_TEXT(status->swap_free_bytes),
                 SIZE_TEXT(status->swap_total_bytes));
    snprintf(line.text, sizeof(line.text), "tierd %s, up %.9s, %u tenant%s, %s",
             status->observe ? "observing" : "enforcing", DURATION_TEXT(status->uptime_us),
             (unsigned)status->tenant_count, status->tenant_count == 1 ? "" : "s", swap);
    return line;
}

struct line_text cell_node(const struct node_status *node)
{
    struct line_text line;

    snprintf(line.text, sizeof(line.text), "node %u %-5s %5s used, %5s free of %5s%s", node->id,
             node->slow ? "slow" : "local", SIZE_TEXT(sub_sat(node->total_bytes, node->free_bytes)),
             SIZE_TEXT(node->free_bytes), SIZE_TEXT(node->total_bytes),
             node->contended ? ", contended" : "");
    return line;
}

uint64_t cell_total(const uint64_t by_mover[MOVER_COUNT])
{
    uint64_t total = 0;

    for (unsigned i = 0; i < MOVER_COUNT; i++)
        total = add_sat(total, by_mover[i]);
    return total;
}
