#include "tierctl/table.h"

#include "cleanup.h"
#include "report/report.h"
#include "text/text.h"
#include "tierctl/cells.h"
#include "tierctl/rows.h"
#include "units.h"

#define FIGURES " %5s %5s %7s %7s %5s %5s %8s %7s  %s\n"
#define FIGURE_COLUMNS (59 + STATE_COLUMNS)
#define NAME_COLUMNS (TABLE_COLUMNS - FIGURE_COLUMNS)

static void print_tenant(const struct tenant_status *tenant, FILE *out)
{
    AUTO_FREE char *name = cell_name(tenant, NAME_COLUMNS);
    struct size_text hot = text_size(add_sat(tenant->hot_local_bytes, tenant->hot_slow_bytes));

    fprintf(out, "%s" FIGURES, name ? name : "?", SIZE_TEXT(tenant->local_bytes),
            SIZE_TEXT(tenant->slow_bytes), SIZE_TEXT(tenant->offloaded_bytes),
            SIZE_TEXT(tenant->lower_protection_bytes), SIZE_TEXT(tenant->upper_bound_bytes),
            tenant->heat_known ? hot.text : "-", SIZE_TEXT(cell_total(tenant->promoted_bytes)),
            SIZE_TEXT(cell_total(tenant->demoted_bytes)), cell_state(tenant));
}

static void print_notes(const struct status *status, FILE *out)
{
    bool wants_swap = false, trouble = false;

    for (size_t i = 0; i <= status->tenant_count; i++) {
        wants_swap |= cell_tenant(status, i)->offload_state == OFFLOAD_STATE_NO_SWAP;
        trouble |= cell_in_trouble(cell_tenant(status, i));
    }
    for (enum feature feature = 0; feature < FEATURE_COUNT; feature++)
        if (!features_have(&status->features, feature))
            fprintf(out, "Warning: %s.\n",
                    report_feature_off(&status->features, feature, "\n  ", "").text);
    if (status->observe)
        fputs("Note: under --observe, STATE is what tierd would do. It moves nothing.\n", out);
    if (status->tenant_count == 0)
        fputs("Note: no cgroup matches a policy; 'tierctl doctor' checks each pattern.\n", out);
    if (status->tier_source == TIERS_NONE)
        fputs("Note: this host has no slow tier, so only offload and early eviction apply.\n", out);
    if (wants_swap)
        fputs("Note: there is no swap, so only file cache is offloaded.\n", out);
    if (status->protection_scale < 1)
        fprintf(out, "Warning: protections exceed local memory and are scaled to %.1f%%.\n",
                status->protection_scale * 100);
    if (status->numa_balancing && status_places(status))
        fputs("Warning: NUMA balancing is on and moves pages too; see 'tierctl doctor'.\n", out);
    if (!status->last_reload_ok)
        fputs("Warning: the last reload was refused; 'tierctl check' says why.\n", out);
    if (status->tenants_refused)
        fprintf(out, "Warning: %u cgroups are over the limit of %d tenants and count as other.\n",
                status->tenants_refused, MAX_TENANTS);
    if (trouble)
        fputs("Warning: a tenant is held up; 'tierctl explain NAME' says why.\n", out);
}

void table_print(const struct status *status, FILE *out)
{
    size_t count = status->tenant_count + 1;
    AUTO_FREE const struct tenant_status **rows =
        calloc(count, sizeof(const struct tenant_status *));

    for (size_t i = 0; rows && i < count; i++)
        rows[i] = cell_tenant(status, i);
    if (rows)
        rows_sort(rows, count, ORDER_NAME, false);
    fprintf(out, "%s\n", cell_host(status).text);
    for (size_t i = 0; i < status->node_count; i++)
        fprintf(out, "%s\n", cell_node(&status->nodes[i]).text);
    print_notes(status, out);
    fprintf(out, "\n%-*s" FIGURES, NAME_COLUMNS, "TENANT", "LOCAL", "SLOW", "OFFLOAD", "PROTECT",
            "BOUND", "HOT", "PROMOTED", "DEMOTED", "STATE");
    for (size_t i = 0; i < count; i++)
        print_tenant(rows ? rows[i] : cell_tenant(status, i), out);
}
