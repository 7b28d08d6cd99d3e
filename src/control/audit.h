/* Holds the usage that BPF sums against the kernel's own figures, one cgroup now and then. */
#pragma once

#include "readings.h"

/* Zero to start. */
struct audit {
    uint64_t due_us;
    unsigned turn;    /* rises after each check but a mismatch, which is repeated */
    unsigned strikes; /* mismatches in a row */
    bool has_agreed;  /* ever */
    struct mismatch mismatch;
};

/* The tenant to check in this tick, or NULL. */
const struct tenant_reading *audit_ask(const struct audit *audit, const struct readings *readings);

void audit_update(struct audit *audit, const struct readings *readings);

/* For good: a reading that has been wrong is not believed again. */
bool audit_has_failed(const struct audit *audit);

/* Whether it has only ever disagreed, so that nothing should be done yet. */
static inline bool audit_doubts(const struct audit *audit)
{
    return audit->strikes && !audit->has_agreed;
}
