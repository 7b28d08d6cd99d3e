/* The model's scans: the real pace and tally, with a modelled CPU cost. */
#include "arch.h"
#include "model.h"

/* Assumed costs for each 4 KiB page on a server CPU: reading its entry, and clearing its bit. */
#define READ_NS 5
#define CLEAR_NS 30
#define SLICE_NS (100 * MSEC * 1000)

static uint64_t footprint(const struct model_tenant *tenant)
{
    return tenant->node_bytes[MODEL_LOCAL] + tenant->node_bytes[MODEL_SLOW];
}

/* Returns what it cost, in nanoseconds for each 4 KiB. */
static uint64_t scan_page(struct model *model, struct model_tenant *tenant, size_t stride)
{
    struct model_page *page = &tenant->pages[tenant->scan_at];
    struct sighting sighting = {
        .pfn = tenant->first_pfn + tenant->scan_at,
        .bytes = model->page_bytes,
        .node = MODEL_LOCAL,
        .tier = page->node == MODEL_SLOW ? TIER_SLOW : TIER_LOCAL,
        .touched = model_touched(model, page),
    };
    bool clear = false;

    if (tenant->tally.pass.kind != PASS_PROBE)
        clear = tally_page(&tenant->tally, model->history, sighting);
    else if (sighting.touched && sighting.tier == TIER_SLOW &&
             history_get(model->history, sighting.pfn) <= HEAT_IDLE)
        tenant->tally.outcome.woken_bytes += sighting.bytes * stride;
    if (!clear)
        return READ_NS;
    page->touched = false;
    return READ_NS + CLEAR_NS;
}

static void scan_slice(struct model *model, struct model_tenant *tenant)
{
    struct tally *tally = &tenant->tally;
    bool probe = tally->pass.kind == PASS_PROBE;
    size_t stride = probe ? pace_probe_stride(footprint(tenant)) : 1;
    uint64_t cost_ns = 0;

    if (!tenant->pass_started_us) {
        tenant->pass_started_us = model->now_us;
        tenant->scan_at = model->now_us / SEC % stride;
    }
    for (; tenant->scan_at < tenant->count && cost_ns < SLICE_NS; tenant->scan_at += stride)
        cost_ns += scan_page(model, tenant, stride) * (model->page_bytes / PAGE_BYTES);
    credit_spend(&model->scan_credit, cost_ns / 1000);
    model->scan_cpu_us += cost_ns / 1000;
    tally->outcome.cpu_us += cost_ns / 1000;
    if (tenant->scan_at < tenant->count)
        return;

    tally->has_huge_pages = model->page_bytes >= HUGE_BYTES;
    if (!probe)
        tally_finish(tally, &tenant->profile);
    pace_passed(&tenant->pace, tally->pass, &tally->outcome, tenant->pass_started_us);
    tenant->in_pass = false;
}

static void begin_due_passes(struct model *model)
{
    struct pace_costs costs = {};

    for (size_t i = 0; i < model->count; i++)
        pace_add_costs(&model->tenants[i].pace, &costs);

    for (struct model_tenant *tenant = model->tenants; tenant < model->tenants + model->count;
         tenant++) {
        struct pace_waits waits = pace_waits(&tenant->pace, &costs, model->settings.scan_cpu);
        struct pass pass;

        pace_resized(&tenant->pace, footprint(tenant));
        if (tenant->in_pass || pace_next(&tenant->pace, waits, tenant->node_bytes[MODEL_SLOW] != 0,
                                         &pass) > model->now_us)
            continue;
        tally_begin(&tenant->tally, pass);
        tenant->in_pass = true;
        tenant->pass_started_us = 0;
    }
}

void model_scan(struct model *model)
{
    begin_due_passes(model);
    for (size_t idle = 0;
         idle < model->count &&
         credit_for_scans(&model->scan_credit, model->now_us, model->settings.scan_cpu);) {
        struct model_tenant *tenant = &model->tenants[model->scan_turn++ % model->count];

        idle = tenant->in_pass ? 0 : idle + 1;
        if (tenant->in_pass)
            scan_slice(model, tenant);
    }
}
