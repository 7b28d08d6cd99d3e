/* The model's pages: where each is, and its accessed bit. */
#include <math.h>
#include <stdlib.h>

#include "../support/random.h"
#include "arch.h"
#include "model_parts.h"

#define READ_BACK_US 25 /* assumed, for each 4 KiB from a disk */

void *model_allocate(size_t count, size_t size)
{
    void *memory = calloc(count ? count : 1, size);

    if (!memory)
        abort();
    return memory;
}

bool model_has_room(const struct model *model, unsigned node)
{
    return model->used_bytes[node] + model->page_bytes <= model->node_bytes[node];
}

static uint8_t first_node(const struct model *model)
{
    return model_has_room(model, MODEL_LOCAL) ? MODEL_LOCAL : MODEL_SLOW;
}

static void count_page(struct model *model, struct model_tenant *tenant, uint8_t node, int sign)
{
    tenant->node_bytes[node] += (uint64_t)sign * model->page_bytes;
    model->used_bytes[node] += (uint64_t)sign * model->page_bytes;
}

/* As BPF does, for each of the small pages that the model's page stands for. */
static void count_migration(struct model *model, struct model_tenant *tenant, size_t page, bool up)
{
    struct counters *counters = &tenant->reading.counters;
    uint64_t frames = model->page_bytes / PAGE_BYTES, first = model_pfn(tenant, page) * frames;
    uint32_t now_s = (uint32_t)(model->now_us / SEC);
    uint32_t until_s =
        now_s + (uint32_t)(model->orders.guards[tenant->reading.slot].resident_us / SEC);

    for (uint64_t pfn = first; pfn < first + frames; pfn++) {
        struct promotion *entry = &model->promotions[promotion_key(pfn)];

        if (up)
            promotion_note(entry, pfn, 1, model->orders.thrash_stride, until_s);
        else
            counters->thrashed += promotion_undo(entry, pfn, now_s) * PAGE_BYTES;
    }
    (up ? counters->promoted : counters->demoted)[MOVER_TIERD] += model->page_bytes;
    *(up ? &tenant->promoted_bytes : &tenant->demoted_bytes) += model->page_bytes;
    model->moved_bytes += model->page_bytes;
}

void model_put(struct model *model, struct model_tenant *tenant, size_t page, uint8_t node)
{
    uint8_t from = tenant->pages[page].node;

    count_page(model, tenant, from, -1);
    count_page(model, tenant, tenant->pages[page].node = node, 1);
    if (node == MODEL_SWAP)
        model->written_bytes += model->page_bytes;
    else if (from != MODEL_SWAP)
        count_migration(model, tenant, page, node == MODEL_LOCAL);
}

void model_fault(struct model *model, struct model_tenant *tenant)
{
    for (size_t i = 0; tenant->node_bytes[MODEL_SWAP] && i < tenant->count; i++) {
        if (tenant->pages[i].node != MODEL_SWAP || !model_touched(model, &tenant->pages[i]))
            continue;
        model_put(model, tenant, i, first_node(model));
        tenant->reading.counters.refaulted += model->page_bytes;
        tenant->reading.counters.charged += model->page_bytes;
        tenant->stall_us += READ_BACK_US * (model->page_bytes / PAGE_BYTES);
    }
}

void model_resize(struct model *model, size_t index, uint64_t bytes)
{
    struct model_tenant *tenant = &model->tenants[index];
    size_t count = bytes / model->page_bytes;

    tenant->absent = false;
    model->readings.alarms.growth = true;
    if (count > tenant->room) {
        tenant->pages = reallocarray(tenant->pages, tenant->room = count, sizeof(*tenant->pages));
        if (!tenant->pages || model_pfn(tenant, count) >> 20 != tenant->reading.slot)
            abort();
    }
    while (tenant->count > count)
        count_page(model, tenant, tenant->pages[--tenant->count].node, -1);
    for (; tenant->count < count; tenant->count++) {
        tenant->pages[tenant->count] = (struct model_page){
            .looked_ms = (uint32_t)(model->now_us / MSEC),
            .node = first_node(model),
            .touched = true,
            .huge = model->huge,
        };
        count_page(model, tenant, tenant->pages[tenant->count].node, 1);
        tenant->reading.counters.charged += model->page_bytes;
    }
}

void model_leave(struct model *model, size_t index)
{
    struct model_tenant *tenant = &model->tenants[index];

    model_resize(model, index, 0);
    tenant->absent = true;
    tenant->reading.id++;
    tenant->reading.counters = (struct counters){};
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

static int falling(const void *left, const void *right)
{
    float a = *(const float *)left, b = *(const float *)right;

    return (a < b) - (a > b);
}

double model_locality(const struct model *model, size_t index)
{
    const struct model_tenant *tenant = &model->tenants[index];
    float *rates = model_allocate(tenant->count, sizeof(*rates));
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
