#include "control/visitors.h"

static void introduce(struct tenant *owner, struct visit visitor)
{
    struct visitors *visitors = &owner->visitors;

    for (unsigned i = 0; i < MAX_VISITORS; i++)
        if (visitors->list[i].pid == visitor.pid)
            return;
    /* Only until the list is full, or a stream of short processes would be one of scans. */
    if (visitors->met < MAX_VISITORS)
        pace_hurry(&owner->scan.pace);
    visitors->list[visitors->met++ % MAX_VISITORS] = visitor;
}

void visitors_introduce(const struct tenants *tenants, unsigned home,
                        const struct scan_result *result)
{
    for (unsigned i = 0; i < result->visit_count; i++)
        if (tenants->by_slot[result->visits[i].slot])
            introduce(tenants->by_slot[result->visits[i].slot],
                      (struct visit){result->visits[i].pid, home});
}
