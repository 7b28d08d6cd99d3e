#include "act/tripwires.h"

/* The value that a charge counter will have after `bytes` more; 0, for never, if UNLIMITED. */
static uint64_t counter_after(uint64_t charged_bytes, uint64_t bytes)
{
    return bytes == UNLIMITED ? 0 : (charged_bytes + bytes) / PAGE_BYTES + 1;
}

void tripwires_arm(struct probes *probes, const struct orders *orders,
                   const struct readings *readings)
{
    volatile struct host_counters *host = probes_host(probes);
    uint64_t host_bytes = readings->by_slot[OTHER_SLOT]->usage.memory.current; /* the root's */

    for (size_t i = 0; i < readings->tenant_count; i++) {
        const struct tenant_reading *tenant = readings->tenants[i];
        const struct guard *guard = &orders->guards[tenant->slot];
        volatile struct slot *slot = probes_slot(probes, tenant->slot);

        slot->charges.wake_at = counter_after(tenant->counters.charged, guard->wake_bytes);
        slot->delay_at = counter_after(tenant->counters.charged, guard->delay_bytes);
        slot->resident_s = (uint32_t)(guard->resident_us / SEC);
    }
    /* Growth that is spread over several CPUs trips the host's wire. */
    for (size_t i = 0; i < CHARGE_STRIPES; i++)
        host->other_charges[i].wake_at = counter_after(host->other_charges[i].pages * PAGE_BYTES,
                                                       orders->guards[OTHER_SLOT].wake_bytes);
    host->wake_at = host_bytes ? counter_after(host_bytes, orders->wake_bytes) : 0;
    host->thrash_stride = orders->thrash_stride;
    probes_lease_delay(probes, orders->delay_until_us);
}
