/* Each tenant's PSI triggers, which raise an alarm when it stalls. */
#pragma once

#include <systemd/sd-event.h>

#include "readings.h"

/* The caller sets the first three, and zeroes the rest. */
struct triggers {
    sd_event *event;
    void (*stalled)(void *context, const struct tenant_reading *tenant);
    void *context;
    struct trigger *by_slot[SLOT_COUNT];
    int *dropped; /* descriptors yet to be closed, ending with -1 */
    size_t dropped_count;
};

/* Drops those for another `stall_us`, and opens new ones unless that is 0 or `dir_fd` is -1. */
void triggers_keep(struct triggers *triggers, struct tenant_reading *tenant, uint64_t stall_us,
                   int dir_fd);

/*
 * Closes what was dropped, on a thread of its own. The kernel waits for an RCU grace period for
 * each, which for a reload of hundreds of tenants adds up to many seconds.
 */
void triggers_close_dropped(struct triggers *triggers);

/* Closes a tenant's at once, which is quick where its cgroup has been removed. */
void triggers_close(struct triggers *triggers, struct tenant_reading *tenant);
