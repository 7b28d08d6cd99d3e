/*
 * Keeps the CPU time that workers spend on page tables, in scans and in searches, within scan_cpu.
 *
 * A bound or a limit must not wait for scans, which can use up any budget. So when it has run out,
 * moves and evictions go on at a pace that overdraws it by half of its rate.
 * Scans pay that back, and so still get the other half.
 */
#pragma once

#include "control/host.h"
#include "control/tenant.h"

struct walk_budget {
    struct credit credit; /* in microseconds of CPU time, as are the rest */
    uint64_t debt_us;     /* by which slices overran, yet to come out of the credit */
    uint64_t spent_us;
    uint64_t overdrawn_us; /* the time by which half of the rate has earned what was overdrawn */
};

/* Returns whether there is any credit. */
bool walk_budget_refill(struct walk_budget *budget, const struct host *host);

/* Whether a scan, or else a job that searches, may start, as of the last refill. */
bool walk_budget_allows(const struct walk_budget *budget, const struct tenant *tenant, bool scan);

/* The most for a scan's slice, or for each search of another job. */
uint64_t walk_budget_slice_us(enum job_kind kind);

void walk_budget_charge(struct walk_budget *budget, const struct host *host,
                        const struct assignment *job, uint64_t cpu_us, size_t tenant_count);
