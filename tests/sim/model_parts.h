/* What the model's own files share. */
#pragma once

#include "model.h"

/* model_memory.c */
void *model_allocate(size_t count, size_t size);
bool model_has_room(const struct model *model, unsigned node);
bool model_touched(struct model *model, struct model_page *page);
void model_put(struct model *model, struct model_tenant *tenant, size_t page, uint8_t node);
/* Reads back the pages in swap that have been touched. */
void model_fault(struct model *model, struct model_tenant *tenant);

static inline uint64_t model_pfn(const struct model_tenant *tenant, size_t page)
{
    return ((uint64_t)tenant->reading.slot << 20) + page;
}

static inline pid_t model_pid(const struct model_tenant *tenant)
{
    return (pid_t)tenant->reading.slot;
}

/* model_sense.c */
void model_read_usage(struct model *model);
void model_answer(struct model *model);

/* model_jobs.c: a job takes effect when it starts, or when it is no longer blocked. */
void model_start_job(struct model *model, const struct job_order *order);
const struct result *model_end_job(struct model *model, struct model_worker *worker);
