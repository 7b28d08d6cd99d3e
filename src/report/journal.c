#include "report/journal.h"

#include <string.h>

#include "cleanup.h"
#include "report/report.h"
#include "report/tenant_log.h"
#include "text/text.h"

#define CONTENTION_SPACING_US (30 * SEC) /* a judgement: a full node wavers about the line */

static const struct {
    const char *doing, *remedy;
} faults[FAULT_COUNT] = {
    [FAULT_USAGE] = {"read the usage of memory", "nothing moves until that works"},
    [FAULT_SETTINGS] = {"change",
                        "let tierd write there, as protections have no backstop without it"},
    [FAULT_ROUTE] = {"find the interface for",
                     "nothing is marked until it is up; check [network] in tierd.conf"},
    [FAULT_METRICS] = {"write", "make the folder, free space in it or let tierd write there; it "
                                "keeps trying"},
    [FAULT_RUNTIME] =
        {"get names from",
         "containers that have one keep their policies, and 'tierctl doctor' says more"},
};

void journal_fault(struct journal *journal, enum fault fault, int error, const char *what)
{
    AUTO_FREE char *shown = error == journal->errors[fault] ? NULL : text_printable(what);

    if (!shown)
        return;
    if (error)
        log_limited(&journal->limit, LOG_ERR, "cannot %s %s: %s; %s", faults[fault].doing, shown,
                    strerror(-error), faults[fault].remedy);
    else
        log_limited(&journal->limit, LOG_NOTICE, "can %s %s again", faults[fault].doing, shown);
    journal->errors[fault] = error;
}

static void tell_feature(const struct status *status, enum feature feature,
                         struct feature_detail detail, struct mismatch mismatch)
{
    enum feature_state state = status->features.state[feature];

    if (feature == FEATURE_USAGE && state == FEATURE_WRONG_READING)
        snprintf(detail.text, sizeof(detail.text), "read %s on node %u for memory.numa_stat's %s",
                 SIZE_TEXT(mismatch.counted_bytes), mismatch.node,
                 SIZE_TEXT(mismatch.kernel_bytes));
    else if (state == FEATURE_NEEDS_ANOTHER)
        *detail.text = '\0';
    log_line(state == FEATURE_WRONG_READING ? LOG_ERR : LOG_WARNING, "%s",
             report_feature_off(&status->features, feature, " ", detail.text).text);
}

void journal_features(struct journal *journal, const struct status *status,
                      const struct feature_detail details[FEATURE_COUNT], struct mismatch mismatch)
{
    for (enum feature feature = 0; feature < FEATURE_COUNT; feature++)
        if (features_have(&journal->features, feature) &&
            !features_have(&status->features, feature))
            tell_feature(status, feature, details[feature], mismatch);
    journal->features = status->features;
}

static void tell_tiers(struct journal *journal, const struct layout *layout)
{
    const struct topology *topology = &layout->topology;
    AUTO_FREE char *text = NULL;
    size_t size;
    FILE *out;

    if ((journal->fast_nodes == topology->fast && journal->slow_nodes == topology->slow) ||
        !(out = open_memstream(&text, &size)))
        return;
    for (int slow = 0; slow < 2; slow++)
        FOR_EACH_NODE (node, slow ? topology->slow : topology->fast)
            fprintf(out, "node %u is %s, %s; ", node, slow ? "slow" : "local",
                    SIZE_TEXT(layout->nodes[node].total_bytes));
    if (topology->slow)
        fprintf(out, "source: %s", report_tier_source_name(topology->source));
    else
        fputs("there is no slow tier, so only offload and early eviction act", out);
    if (fclose(out) == 0)
        log_line(LOG_INFO, "%s", text);
    journal->fast_nodes = topology->fast;
    journal->slow_nodes = topology->slow;
}

static void tell_contention(struct journal *journal, const struct node_status *node)
{
    if (node->contended == !!(journal->contended_nodes & node_bit(node->id)) ||
        journal->limit.now_us < journal->contention_due_us)
        return;
    log_limited(&journal->limit, LOG_INFO, "node %u is %s: tenants want %s its capacity of %s",
                node->id, node->contended ? "contended" : "no longer contended",
                node->contended ? "all of" : "less than", SIZE_TEXT(node->capacity_bytes));
    journal->contended_nodes ^= node_bit(node->id);
    journal->contention_due_us = journal->limit.now_us + CONTENTION_SPACING_US;
}

static void tell_host(struct journal *journal, const struct status *status)
{
    struct log_limit *limit = &journal->limit;
    double scale = status->protection_scale;
    bool balancing = status->numa_balancing && status_places(status);
    /* Capacity wavers, so protections that only just fit would be told of again and again. */
    bool overcommitted = journal->slow_nodes && scale < (journal->overcommitted ? 1 : 0.99);

    if (overcommitted && !journal->overcommitted)
        log_limited(limit, LOG_WARNING,
                    "protections add up to %.0f%% of local memory, so each is scaled "
                    "to %.0f%%; lower them",
                    scale > 0 ? 100 / scale : 0, scale * 100);
    else if (!overcommitted && journal->overcommitted)
        log_limited(limit, LOG_NOTICE, "protections fit in local memory again");
    journal->overcommitted = overcommitted;

    if (!TAKE(journal->balancing, balancing) && balancing)
        log_limited(limit, LOG_WARNING,
                    "NUMA balancing is on, and promotes pages past every share; set "
                    "kernel.numa_balancing to 0");
    if (!TAKE(journal->refused, status->tenants_refused != 0) && status->tenants_refused)
        log_limited(limit, LOG_WARNING,
                    "%u cgroups match beyond the limit of %d tenants, and count as "
                    "other; narrow the patterns",
                    status->tenants_refused, MAX_TENANTS);
    for (size_t i = 0; journal->slow_nodes && i < status->node_count; i++)
        tell_contention(journal, &status->nodes[i]);
}

void journal_changes(struct journal *journal, const struct status *status,
                     const struct readings *readings)
{
    journal->limit.now_us = readings->now_us;
    tell_tiers(journal, &readings->layout);
    tell_host(journal, status);
    for (unsigned slot = 0; slot < journal->slots_used; slot++)
        if (journal->tenants[slot] && !readings_have(readings, slot, journal->tenants[slot]->id))
            tenant_log_end(TAKE_PTR(journal->tenants[slot]), &journal->limit);
    for (size_t i = 0; i < readings->tenant_count; i++) {
        const struct tenant_reading *tenant = readings->tenants[i];
        struct told **told = &journal->tenants[tenant->slot];

        journal->slots_used = (unsigned)max_u64(journal->slots_used, tenant->slot + 1);
        if (*told || (*told = tenant_log_begin(tenant, &journal->limit)))
            tenant_log_changes(*told, i ? &status->tenants[i - 1] : &status->other, tenant,
                               status->observe, readings->tree_changing, &journal->limit);
    }
}

void journal_release(struct journal *journal)
{
    for (unsigned slot = 0; slot < journal->slots_used; slot++)
        tenant_log_end(TAKE_PTR(journal->tenants[slot]), NULL);
}
