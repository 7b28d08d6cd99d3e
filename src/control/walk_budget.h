/* Keeps the CPU time that workers spend on page tables within scan_cpu. */
#pragma once

#include "control/host.h"
#include "control/tenant.h"

struct walk_budget {
    struct credit credit; /* in microseconds of CPU time, as are the rest */
    uint64_t debt_us;     /* by which slices overran, yet to come out of the credit */
    uint64_t spent_us;
};

/* Returns whether there is any credit. */
bool walk_budget_refill(struct walk_budget *budget, const struct host *host);

/* Whether a job may start, as of the last refill. */
bool walk_budget_allows(const struct walk_budget *budget, const struct tenant *tenant,
                        enum job_kind kind);

/* The most for a scan's slice, or for each search of another job. */
uint64_t walk_budget_slice_us(enum job_kind kind);

void walk_budget_charge(struct walk_budget *budget, const struct assignment *job, uint64_t cpu_us);
