/* Passes the model's readings to the controller and its orders back, as src/tierd/loop.c does. */
#include <stdlib.h>

#include "config/config.h"
#include "config/keys.h"
#include "model_parts.h"

#define TICK_US_A_TENANT 3 /* assumed, for reading and deciding */

/* Fixed, so that tests repeat. A huge page costs as much as its small ones would. */
static const struct model_costs assumed_costs = {
    .read_ns = {[PAGE_SMALL] = 5, [PAGE_HUGE] = UINT64_C(5) * TABLE_ENTRIES},
    .clear_ns = {[PAGE_SMALL] = 30, [PAGE_HUGE] = UINT64_C(30) * TABLE_ENTRIES},
    .move_ns = 1500,
};

static struct tenant_reading first_reading(unsigned slot, const struct tenant_settings *settings)
{
    return (struct tenant_reading){
        .slot = slot,
        .settings = settings,
        .usage = {.has_memcg = true, .max = UNLIMITED},
    };
}

struct model *model_new(uint64_t local_bytes, uint64_t slow_bytes, uint64_t page_bytes,
                        size_t tenants, uint64_t seed)
{
    struct model *model = model_allocate(1, sizeof(*model));
    struct readings *readings = &model->readings;

    model->settings = keys_host_defaults;
    model->costs = assumed_costs;
    model->node_bytes[MODEL_LOCAL] = local_bytes;
    model->node_bytes[MODEL_SLOW] = slow_bytes;
    model->page_bytes = page_bytes;
    model->huge = page_bytes >= HUGE_BYTES;
    model->now_us = SEC;
    model->seed = seed;
    model->count = tenants;
    model->tenants = model_allocate(tenants + 1, sizeof(*model->tenants));
    model->statuses = model_allocate(tenants, sizeof(*model->statuses));
    model->history = history_new();
    model->control = control_new(false);
    if (!model->history || !model->control)
        abort();
    for (unsigned i = 0; i < tenants; i++) {
        model->tenants[i].settings = config_tenant_defaults;
        model->tenants[i].reading = first_reading(i + 1, &model->tenants[i].settings);
    }
    model->other = first_reading(OTHER_SLOT, &config_tenant_defaults);
    readings->tenants[0] = readings->by_slot[OTHER_SLOT] = &model->other;
    readings->settings = &model->settings;
    readings->layout.topology.fast = node_bit(MODEL_LOCAL);
    readings->layout.topology.slow = node_bit(MODEL_SLOW);
    readings->has_usage = true;
    readings->tick_cpu_us = TICK_US_A_TENANT * tenants;
    return model;
}

void model_free(struct model *model)
{
    for (size_t i = 0; i < model->count; i++)
        free(model->tenants[i].pages);
    for (size_t i = 0; i <= model->count; i++)
        tally_release(&model->tenants[i].tally);
    control_free(model->control);
    history_free(model->history);
    free(model->tenants);
    free(model->statuses);
    free(model);
}

static void step(struct model *model, enum occasion occasion)
{
    struct readings *readings = &model->readings;

    for (unsigned i = 0; i < MAX_WORKERS; i++) {
        struct model_worker *worker = &model->workers[i];

        if (worker->tenant && worker->done_us <= model->now_us)
            control_done(model->control, model_end_job(model, worker));
        readings->workers[i] = (struct worker_reading){
            .cpu_us = worker->blocked_in ? worker->started_us : model->now_us,
            .inside = worker->blocked_in,
        };
    }
    readings->occasion = occasion;
    readings->now_us = model->now_us;
    if (occasion == OCCASION_TICK) {
        model_read_usage(model);
        control_ask(model->control, readings, &model->questions);
        model_answer(model);
    }
    control_step(model->control, readings, &model->orders);
    readings->alarms = (struct alarms){};
    for (unsigned i = 0; i < model->orders.job_count; i++)
        model_start_job(model, &model->orders.jobs[i]);
    for (unsigned i = 0; i < MAX_WORKERS; i++)
        model->workers[i].cancelled |= model->orders.cancelled >> i & 1;
}

void model_run(struct model *model, uint64_t duration_us)
{
    uint64_t end = model->now_us + duration_us;

    if (model->readings.alarms.growth)
        step(model, model->readings.now_us ? OCCASION_NEWS : OCCASION_TICK);
    for (;;) {
        uint64_t next = model->orders.next_tick_us;

        for (unsigned i = 0; i < MAX_WORKERS; i++)
            if (model->workers[i].tenant)
                next = min_u64(next, model->workers[i].done_us);
        if (next > end)
            break;
        model->now_us = max_u64(model->now_us, next);
        step(model, model->now_us >= model->orders.next_tick_us ? model->orders.next_occasion
                                                                : OCCASION_NEWS);
    }
    model->now_us = end;
}

void model_tick(struct model *model)
{
    model->now_us++;
    step(model, OCCASION_TICK);
    control_describe(model->control, &model->readings, model->statuses, &model->status);
}

const struct tenant_status *model_status(const struct model *model, size_t index)
{
    size_t place = 0;

    for (size_t i = 0; i < index; i++)
        place += !model->tenants[i].absent;
    return &model->statuses[place];
}
