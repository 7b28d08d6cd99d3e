/* Finds the tenant that most of a process's foreign pages belong to, by a running vote. */
#pragma once

#include <stdbool.h>

#include "units.h"

/* Judgements: the owner pays for walking the process, which a shared library is not worth. */
#define VISIT_LEAST_BYTES (4 * MIB)
#define VISIT_PART 8

/* Zero at the start of each process. */
struct foreign {
    unsigned slot;
    uint64_t lead_bytes; /* over all the other tenants together */
};

static inline void foreign_note(struct foreign *foreign, unsigned slot, uint64_t bytes)
{
    if (slot == foreign->slot)
        foreign->lead_bytes += bytes;
    else if (bytes <= foreign->lead_bytes)
        foreign->lead_bytes -= bytes;
    else
        *foreign = (struct foreign){slot, bytes};
}

/* Whether that tenant should scan this process, which has page tables for `walked_bytes`. */
static inline bool foreign_is_visit(const struct foreign *foreign, uint64_t walked_bytes)
{
    return foreign->lead_bytes >= max_u64(VISIT_LEAST_BYTES, walked_bytes / VISIT_PART);
}
