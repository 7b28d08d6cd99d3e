/* Logs each change of state once, with the value and the threshold behind it. */
#pragma once

#include "readings.h"
#include "report/log.h"

/* What can go wrong again and again. */
enum fault {
    FAULT_USAGE,
    FAULT_SETTINGS,
    FAULT_ROUTE,
    FAULT_METRICS,
    FAULT_RUNTIME,
    FAULT_COUNT,
};

/* What the log last said. Zero to start. */
struct journal {
    struct log_limit limit;
    int errors[FAULT_COUNT];
    struct features features;
    uint32_t fast_nodes, slow_nodes, contended_nodes;
    bool overcommitted, balancing, refused;
    uint64_t contention_due_us;
    struct told *tenants[SLOT_COUNT];
    unsigned slots_used; /* one past the highest */
};

/* After a tick. The status must be of these readings. */
void journal_changes(struct journal *journal, const struct status *status,
                     const struct readings *readings);

/* Logs each feature that has gone off. */
void journal_features(struct journal *journal, const struct status *status,
                      const struct feature_detail details[FEATURE_COUNT], struct mismatch mismatch);

/* Logs a lasting error about `what` when it starts, changes and ends. `error` is 0 or negative. */
void journal_fault(struct journal *journal, enum fault fault, int error, const char *what);

void journal_release(struct journal *journal);
