#include "control/visitors.h"

static void introduce(struct tenant *owner, pid_t pid)
{
    struct visitors *visitors = &owner->visitors;

    for (unsigned i = 0; i < MAX_VISITORS; i++)
        if (visitors->pids[i] == pid)
            return;
    /* Only until the list is full, or a stream of short processes would be one of scans. */
    if (visitors->met < MAX_VISITORS)
        pace_hurry(&owner->scan.pace);
    visitors->pids[visitors->met++ % MAX_VISITORS] = pid;
}

void visitors_introduce(const struct tenants *tenants, const struct scan_result *result)
{
    for (unsigned i = 0; i < result->visit_count; i++)
        if (tenants->by_slot[result->visits[i].slot])
            introduce(tenants->by_slot[result->visits[i].slot], result->visits[i].pid);
}
