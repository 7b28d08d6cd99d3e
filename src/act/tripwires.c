#include "act/tripwires.h"

/* The value that a charge counter will have after `bytes` more; 0, for never, if UNLIMITED. */
static uint64_t counter_after(uint64_t charged_bytes, uint64_t bytes)
{
    return bytes == UNLIMITED ? 0 : (charged_bytes + bytes) / PAGE_BYTES + 1;
}

void tripwires_arm(struct probes *probes, const struct orders *orders,
                   const struct readings *readings)
{
    for (size_t i = 0; i < readings->tenant_count; i++) {
        const struct tenant_reading *tenant = readings->tenants[i];
        const struct guard *guard = &orders->guards[tenant->slot];
        volatile struct slot *slot = probes_slot(probes, tenant->slot);

        slot->wake_at = counter_after(tenant->counters.charged, guard->wake_bytes);
        slot->delay_at = counter_after(tenant->counters.charged, guard->delay_bytes);
        slot->resident_s = (uint32_t)(guard->resident_us / SEC);
    }
    probes_host(probes)->wake_at = counter_after(readings->charged_bytes, orders->wake_bytes);
    probes_host(probes)->thrash_stride = orders->thrash_stride;
    probes_lease_delay(probes, orders->delay_until_us);
}
