#include "model.h"

#include <math.h>
#include <stdlib.h>

#include "../support/random.h"
#include "config/config.h"
#include "policy/placement.h"

#define ROUNDS_PER_STEP 8
#define FRAMES_PER_TENANT_BITS 20

static void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count ? count : 1, size);

    if (!memory)
        abort();
    return memory;
}

struct model *model_new(uint64_t local_bytes, uint64_t slow_bytes, uint64_t page_bytes,
                        size_t tenants, uint64_t seed)
{
    struct model *model = allocate(1, sizeof(*model));

    *model = (struct model){
        .settings = {.move_rate = GIB, .headroom = {AMOUNT_PERCENT, 0, 0.01}, .scan_cpu = 0.25},
        .node_bytes = {local_bytes, slow_bytes},
        .page_bytes = page_bytes,
        .now_us = SEC,
        .seed = seed,
        .tenants = allocate(tenants, sizeof(*model->tenants)),
        .count = tenants,
        .history = history_new(),
        .views = allocate(tenants, sizeof(*model->views)),
        .plan.tenants = allocate(tenants, sizeof(*model->plan.tenants)),
        .plan.claims = allocate(tenants, sizeof(*model->plan.claims)),
    };
    for (size_t i = 0; i < tenants; i++) {
        model->tenants[i].settings = config_tenant_defaults;
        model->tenants[i].first_pfn = (uint64_t)i << FRAMES_PER_TENANT_BITS;
    }
    return model;
}

void model_free(struct model *model)
{
    for (size_t i = 0; i < model->count; i++)
        free(model->tenants[i].pages);
    history_free(model->history);
    free(model->tenants);
    free(model->views);
    free(model->plan.tenants);
    free(model->plan.claims);
    free(model);
}

void model_resize(struct model *model, size_t index, uint64_t bytes)
{
    struct model_tenant *tenant = &model->tenants[index];
    size_t count = bytes / model->page_bytes;

    if (count > tenant->room) {
        tenant->pages = reallocarray(tenant->pages, tenant->room = count, sizeof(*tenant->pages));
        if (!tenant->pages || count >> FRAMES_PER_TENANT_BITS)
            abort();
    }
    while (tenant->count > count) {
        uint8_t node = tenant->pages[--tenant->count].node;

        tenant->node_bytes[node] -= model->page_bytes;
        model->used_bytes[node] -= model->page_bytes;
    }
    while (tenant->count < count) {
        bool full = model->used_bytes[MODEL_LOCAL] + model->page_bytes > model->node_bytes[0];
        uint8_t node = full ? MODEL_SLOW : MODEL_LOCAL;

        tenant->pages[tenant->count++] = (struct model_page){
            .looked_ms = (uint32_t)(model->now_us / MSEC),
            .node = node,
            .touched = true,
        };
        tenant->node_bytes[node] += model->page_bytes;
        model->used_bytes[node] += model->page_bytes;
    }
}

bool model_touched(struct model *model, struct model_page *page)
{
    uint32_t now_ms = (uint32_t)(model->now_us / MSEC);
    double expected = page->rate * (double)(now_ms - page->looked_ms) / 1000;

    if (!page->touched && expected > 0)
        page->touched = expected > 20 || random_fraction(&model->seed) > exp(-expected);
    page->looked_ms = now_ms;
    return page->touched;
}

void model_use(struct model *model, size_t index, uint64_t offset, uint64_t bytes, double rate)
{
    struct model_tenant *tenant = &model->tenants[index];
    size_t end = min_u64((offset + bytes) / model->page_bytes, tenant->count);

    for (size_t i = offset / model->page_bytes; i < end; i++) {
        model_touched(model, &tenant->pages[i]);
        tenant->pages[i].rate = (float)rate;
    }
}

void model_plan(struct model *model)
{
    static const uint8_t distance[MAX_NODES][MAX_NODES];
    static const uint64_t nothing_stuck[MAX_NODES];
    struct snapshot *snapshot = &model->snapshot;

    *snapshot = (struct snapshot){
        .settings = &model->settings,
        .fast_nodes = 1 << MODEL_LOCAL,
        .slow_nodes = 1 << MODEL_SLOW,
        .distance = distance,
        .move_credit =
            credit_for_moves(&model->move_credit, model->now_us, model->settings.move_rate),
        .turn = snapshot->turn + 1,
        .tenant_count = model->count,
        .tenants = model->views,
    };
    for (unsigned node = 0; node < 2; node++)
        snapshot->nodes[node] = (struct node_snapshot){
            .total_bytes = model->node_bytes[node],
            .spare_bytes = (int64_t)(model->node_bytes[node] - model->used_bytes[node]),
        };
    for (size_t i = 0; i < model->count; i++) {
        struct model_tenant *tenant = &model->tenants[i];
        double throttle = model->plan.tenants[i].promote_throttle;

        model->views[i] = (struct tenant_snapshot){
            .settings = &tenant->settings,
            .heat = &tenant->profile,
            .node_bytes = tenant->node_bytes,
            .stuck_bytes = nothing_stuck,
            .memory_max = UNLIMITED,
            .promote_credit = credit_for_moves(&tenant->credit, model->now_us,
                                               scale_u64(model->settings.move_rate, throttle)),
        };
    }
    placement_plan(snapshot, &model->plan);
}

static bool run_round(struct model *model)
{
    uint64_t moved = 0;

    model_plan(model);
    for (size_t i = 0; i < model->count; i++)
        if (order_bytes(&model->plan.tenants[i].order))
            moved += model_carry_out(model, &model->tenants[i], &model->plan.tenants[i].order);
    credit_spend(&model->move_credit, moved);
    model->moved_bytes += moved;
    return moved >= MIB;
}

void model_run(struct model *model, uint64_t duration_us)
{
    for (uint64_t end = model->now_us + duration_us; model->now_us < end;) {
        model->now_us += MODEL_STEP_US;
        model_scan(model);
        for (unsigned round = 0; round < ROUNDS_PER_STEP && run_round(model); round++)
            ;
    }
}

static int falling(const void *left, const void *right)
{
    float a = *(const float *)left, b = *(const float *)right;

    return (a < b) - (a > b);
}

double model_locality(const struct model *model, size_t index)
{
    const struct model_tenant *tenant = &model->tenants[index];
    float *rates = allocate(tenant->count, sizeof(*rates));
    double local = 0, best = 0;

    for (size_t i = 0; i < tenant->count; i++) {
        rates[i] = tenant->pages[i].rate;
        local += tenant->pages[i].node == MODEL_LOCAL ? rates[i] : 0;
    }
    qsort(rates, tenant->count, sizeof(*rates), falling);
    for (size_t i = 0; i < tenant->node_bytes[MODEL_LOCAL] / model->page_bytes; i++)
        best += rates[i];
    free(rates);
    return best > 0 ? local / best : 1;
}
