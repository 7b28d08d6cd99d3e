/* The status as of the last tick: the controller's account, and the daemon's own health. */
#pragma once

#include "control/control.h"
#include "kernel/probes.h"
#include "tierd/setup.h"

struct summary {
    struct status status;
    struct tenant_status tenants[MAX_TENANTS];
    uint64_t started_us, metrics_failures;
};

void summary_update(struct summary *summary, const struct control *control,
                    const struct readings *readings, const struct setup *setup,
                    const struct probes *probes);

/* Returns 0 or a negative errno. */
int summary_write_metrics(struct summary *summary, const char *path);
