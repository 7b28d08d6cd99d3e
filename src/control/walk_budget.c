#include "control/walk_budget.h"

/* Judgements: long enough that starting a job costs little, and short beside a 1 s sample. */
#define SCAN_SLICE_US (100 * MSEC)
#define SEARCH_SLICE_US (200 * MSEC)
#define OVERRUN_US (2 * SCAN_SLICE_US)
#define SAVED_UP_US (2 * SEC) /* worth of the budget: a prime pass, and the sample after it */

bool walk_budget_refill(struct walk_budget *budget, const struct host *host)
{
    double cpu = host->settings.scan_cpu;
    uint64_t elapsed = sub_sat(host->now_us, budget->credit.updated_us);
    uint64_t repaid = min_u64(budget->debt_us, scale_u64(elapsed, cpu / 2));

    budget->debt_us -= repaid;
    credit_spend(&budget->credit, repaid);
    return credit_refill(&budget->credit, host->now_us, cpu * SEC, scale_u64(SAVED_UP_US, cpu) + 1);
}

bool walk_budget_allows(const struct walk_budget *budget, const struct tenant *tenant, bool scan)
{
    return (budget->credit.balance >= 1 && !(tenant->turn.overran && budget->debt_us)) ||
           (!scan && budget->credit.updated_us >= tenant->turn.overdraw_us);
}

uint64_t walk_budget_slice_us(enum job_kind kind)
{
    return kind == JOB_SCAN ? SCAN_SLICE_US : SEARCH_SLICE_US;
}

/*
 * Listing a tenant's cgroups and processes cannot be cut into slices. What a job takes beyond its
 * slice is paid off from half of the budget, and only the tenants that overran wait for that.
 */
void walk_budget_charge(struct walk_budget *budget, const struct host *host,
                        const struct assignment *job, uint64_t cpu_us, size_t tenant_count)
{
    uint64_t excess = sub_sat(cpu_us, OVERRUN_US);
    uint64_t earn_us = scale_u64(cpu_us, 2 / host->settings.scan_cpu);

    credit_spend(&budget->credit, cpu_us - excess);
    budget->debt_us += excess;
    budget->spent_us += cpu_us;
    if (!job->tenant)
        return;
    job->tenant->turn.overran = excess > 0;
    if (job->order.kind == JOB_SCAN || (budget->credit.balance >= 1 && !excess))
        return;
    /*
     * It waits until all that is overdrawn has been earned, but never longer than its part takes.
     */
    budget->overdrawn_us = max_u64(budget->overdrawn_us, job->started_us) + earn_us;
    job->tenant->turn.overdraw_us =
        min_u64(budget->overdrawn_us, job->started_us + earn_us * tenant_count);
}
