#include "tierctl/explanation.h"

#include <inttypes.h>
#include <string.h>

#include "cleanup.h"
#include "report/report.h"
#include "text/text.h"
#include "tierctl/cells.h"
#include "units.h"

#define LABEL "  %-19s"
#define MARGIN_PERCENT 10 /* a hot set is measured from samples, and drifts */

const struct tenant_status *explanation_owner(const struct status *status, const char *cgroup)
{
    const struct tenant_status *owner = &status->other;
    size_t longest = 0;

    for (size_t i = 0; i < status->tenant_count; i++) {
        size_t length = strlen(status->tenants[i].cgroup);

        if (length > longest && strncmp(cgroup, status->tenants[i].cgroup, length) == 0 &&
            (cgroup[length] == '\0' || cgroup[length] == '/')) {
            owner = &status->tenants[i];
            longest = length;
        }
    }
    return owner;
}

static uint64_t hot_bytes(const struct tenant_status *tenant)
{
    return add_sat(tenant->hot_local_bytes, tenant->hot_slow_bytes);
}

uint64_t explanation_suggest_protection(const struct tenant_status *tenant)
{
    uint64_t wanted = mul_div(hot_bytes(tenant), 100 + MARGIN_PERCENT, 100);

    return min_u64(add_sat(wanted, MIB - 1), tenant->upper_bound_bytes) / MIB * MIB;
}

/* Leaves the line open. */
static void print_size(const char *label, uint64_t bytes, FILE *out)
{
    fprintf(out, LABEL "%s", label, SIZE_TEXT(bytes));
    if (bytes != UNLIMITED && bytes >= KIB)
        fprintf(out, " (%" PRIu64 " bytes)", bytes);
}

static void print_size_line(const char *label, uint64_t bytes, FILE *out)
{
    print_size(label, bytes, out);
    fputc('\n', out);
}

static void print_amount(const char *label, uint64_t bytes, const struct amount *set, FILE *out)
{
    print_size(label, bytes, out);
    if (set->kind == AMOUNT_PERCENT)
        fprintf(out, ", set as %g%%", set->fraction * 100);
    else if (set->kind == AMOUNT_AUTO)
        fputs(", set as auto", out);
    else if (set->kind == AMOUNT_BYTES && set->bytes != bytes)
        fprintf(out, ", set as %s", SIZE_TEXT(set->bytes));
    fputc('\n', out);
}

static void print_policy(const struct status *status, const struct tenant_status *tenant, FILE *out)
{
    const struct tenant_settings *settings = &tenant->settings;
    AUTO_FREE char *path = tenant->policy ? text_printable(tenant->policy) : NULL;

    fputs("\nPolicy\n", out);
    if (path)
        fprintf(out, LABEL "%s:%u\n", "file", path, tenant->policy_line);
    else
        fprintf(out, LABEL "none; this is all the memory that no policy matches\n", "file");
    print_amount("lower protection", tenant->lower_protection_bytes, &settings->lower_protection,
                 out);
    if (status->protection_scale < 1 && tenant->lower_protection_bytes > 0)
        fprintf(out, LABEL "scaled to %.1f%%, as protections exceed local memory\n", "",
                status->protection_scale * 100);
    print_amount("upper bound", tenant->upper_bound_bytes, &settings->upper_bound, out);
    fprintf(out, LABEL "%u\n", "weight", settings->weight);
    print_size_line("share now", tenant->share_bytes, out);
    if (tenant->demote_threshold_bytes != UNLIMITED)
        print_size_line("demotion starts at", tenant->demote_threshold_bytes, out);
    if (tenant->evict_threshold_bytes != UNLIMITED)
        print_size_line("reclaim starts at", tenant->evict_threshold_bytes, out);
}

static void print_memory(const struct tenant_status *tenant, FILE *out)
{
    fputs("\nMemory\n", out);
    print_size_line("local", tenant->local_bytes, out);
    print_size_line("slow", tenant->slow_bytes, out);
    print_size("offloaded", tenant->offloaded_bytes, out);
    if (tenant->offloaded_bytes)
        fprintf(out, ", which saves %s", SIZE_TEXT(tenant->saved_bytes));
    fputc('\n', out);
    for (enum unmovable kind = 0; kind < UNMOVABLE_COUNT; kind++) {
        if (tenant->unmovable_bytes[kind] == 0)
            continue;
        print_size("unmovable", tenant->unmovable_bytes[kind], out);
        fprintf(out, ", %s\n", report_unmovable_name(kind));
    }
    if (tenant->unseen_bytes) {
        print_size("unseen", tenant->unseen_bytes, out);
        fputs("; it counts as hot, and is never offloaded\n", out);
    }
    if (!tenant->heat_known) {
        fprintf(out, LABEL "%s\n", "hot footprint",
                tenant->unseen_bytes ? "unknown" : "not measured yet");
        return;
    }
    print_size("hot footprint", hot_bytes(tenant), out);
    fprintf(out, ": %s local, %s slow\n", SIZE_TEXT(tenant->hot_local_bytes),
            SIZE_TEXT(tenant->hot_slow_bytes));
    print_size_line("working set", tenant->working_set_bytes, out);
}

static void print_moves(const char *label, const uint64_t *by_mover, uint64_t rate, FILE *out)
{
    fprintf(out, LABEL "%s/s, %s so far", label, SIZE_TEXT(rate), SIZE_TEXT(cell_total(by_mover)));
    for (enum mover mover = 0; mover < MOVER_COUNT; mover++)
        if (mover != MOVER_TIERD && by_mover[mover])
            fprintf(out, ", %s of it by %s", SIZE_TEXT(by_mover[mover]), report_mover_name(mover));
    fputc('\n', out);
}

static void print_now(const struct status *status, const struct tenant_status *tenant, FILE *out)
{
    fputs(status->observe ? "\nNow (under --observe, nothing is moved)\n" : "\nNow\n", out);
    fprintf(out, LABEL "%s\n", status->observe ? "would be doing" : "doing",
            report_activity_text(tenant->activity));
    if (tenant->planned_bytes)
        print_size_line("left to move", tenant->planned_bytes, out);
    fprintf(out, LABEL "%s\n", "stopped by", report_obstacle_text(tenant->obstacle));
    print_moves("promoted", tenant->promoted_bytes, tenant->promote_rate, out);
    print_moves("demoted", tenant->demoted_bytes, tenant->demote_rate, out);
    if (tenant->followed_bytes)
        fprintf(out, LABEL "%s so far\n", "changed socket", SIZE_TEXT(tenant->followed_bytes));
    if (tenant->promote_limit != UNLIMITED)
        fprintf(out, LABEL "%s/s, after %" PRIu64 " thrash events\n", "promotion limit",
                SIZE_TEXT(tenant->promote_limit), tenant->thrash_events);
    fprintf(out, LABEL "%s\n", "offload", report_offload_state_text(tenant->offload_state));
    fprintf(out, LABEL "%.3f%%", "pressure", tenant->pressure * 100);
    if (tenant->settings.offload.profile != OFFLOAD_OFF)
        fprintf(out, ", against a threshold of %g%%", tenant->settings.offload.pressure * 100);
    fprintf(out, "\n" LABEL "P%u; blocked in reclaim for %s so far\n", "urgency", tenant->urgency,
            DURATION_TEXT(tenant->reclaim_stall_us));
}

static void print_suggestion(const struct status *status, const struct tenant_status *tenant,
                             FILE *out)
{
    uint64_t protection = explanation_suggest_protection(tenant);

    fputs("\nSuggestion\n", out);
    if (!tenant->cgroup)
        fputs("  Give a cgroup a policy file in policy.d to see and size it by itself.\n", out);
    else if (!features_have(&status->features, FEATURE_HEAT))
        fputs("  None, as heat is off on this host; 'tierctl status' says why.\n", out);
    else if (!tenant->heat_known && tenant->unseen_bytes)
        fputs("  None. To see a guest's use takes Linux 6.12, the multi-gen LRU and debugfs, and\n"
              "  guest memory that is not locked. For a large process's shared or locked\n"
              "  memory, raise clear_limit.\n",
              out);
    else if (!tenant->heat_known)
        fputs("  None until the hot footprint is measured; ask again in a few seconds.\n", out);
    else
        fprintf(out, "  lower_protection = %" PRIu64 "M   ; %s\n", protection / MIB,
                protection < hot_bytes(tenant)
                    ? "all that upper_bound allows; the hot footprint is larger"
                    : "the hot footprint and a margin");
}

static void print_text(const char *label, const char *text, FILE *out)
{
    AUTO_FREE char *shown = text ? text_printable(text) : NULL;

    if (shown)
        fprintf(out, LABEL "%s\n", label, shown);
}

void explanation_print(const struct status *status, const struct tenant_status *tenant, FILE *out)
{
    struct name_text room;
    AUTO_FREE char *name = text_printable(cell_full_name(tenant, &room));

    fprintf(out, "Tenant %s\n", name ? name : "?");
    print_text("cgroup", *room.text ? tenant->cgroup : NULL, out);
    print_text("image", tenant->names.image, out);
    print_policy(status, tenant, out);
    print_memory(tenant, out);
    print_now(status, tenant, out);
    print_suggestion(status, tenant, out);
}
