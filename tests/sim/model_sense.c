/* The model's readings. */
#include "model_parts.h"

static void read_tenant(struct model *model, struct model_tenant *tenant)
{
    struct readings *readings = &model->readings;
    struct usage *usage = &tenant->reading.usage;

    readings->by_slot[tenant->reading.slot] = tenant->absent ? NULL : &tenant->reading;
    if (tenant->absent)
        return;
    readings->tenants[readings->tenant_count++] = &tenant->reading;
    model_fault(model, tenant);
    usage->local = usage->node[MODEL_LOCAL] = tenant->node_bytes[MODEL_LOCAL];
    usage->slow = usage->node[MODEL_SLOW] = tenant->node_bytes[MODEL_SLOW];
    usage->memory = (struct tenant_memory){
        .current = usage->local + usage->slow,
        .min = tenant->memory_min,
        .swap = tenant->node_bytes[MODEL_SWAP],
        .swap_max = UNLIMITED,
    };
}

void model_read_usage(struct model *model)
{
    struct readings *readings = &model->readings;

    readings->tenant_count = 1;
    for (size_t i = 0; i < model->count; i++)
        read_tenant(model, &model->tenants[i]);
    for (unsigned node = MODEL_LOCAL; node <= MODEL_SLOW; node++)
        readings->nodes[node] = (struct node_memory){
            .total_bytes = model->node_bytes[node],
            .free_bytes = sub_sat(model->node_bytes[node], model->used_bytes[node]),
        };
}

void model_answer(struct model *model)
{
    struct readings *readings = &model->readings;
    uint64_t swap = model->node_bytes[MODEL_SWAP];

    if (model->questions.swap) {
        readings->swap = (struct host_swap){
            .backend = swap ? SWAP_DISK : SWAP_NONE,
            .wears_disk = swap != 0,
            .total_bytes = swap,
            .free_bytes = swap - model->used_bytes[MODEL_SWAP],
        };
        readings->swap_read_us = model->now_us;
    }
    for (size_t i = 0; i < readings->tenant_count; i++) {
        struct tenant_reading *reading = readings->tenants[i];

        reading->read_stat = model->questions.tenants[i].stat;
        reading->read_pressure = model->questions.tenants[i].pressure;
        reading->trigger_us = model->questions.tenants[i].trigger_us;
        if (reading->slot != OTHER_SLOT)
            reading->stall_us[RESOURCE_MEMORY] = model->tenants[reading->slot - 1].stall_us;
    }
}
