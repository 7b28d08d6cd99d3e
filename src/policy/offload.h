/* TMO's pressure-guided offload. */
#pragma once

#include "plan.h"
#include "usage.h"

/* current * ratio * max(0, 1 - pressure / threshold), at most max_step of current. */
uint64_t offload_step(const struct offload_settings *settings, uint64_t current, double pressure);

struct swap_state {
    uint64_t total_bytes;
    uint64_t free_bytes;
    double reserve;        /* the part of swap to leave free */
    uint64_t write_credit; /* what the write budget allows now, or UNLIMITED */
};

/* Cuts a wish for `bytes` down to what memory.min, swap and the write budget allow. */
struct eviction offload_allow(uint64_t bytes, const struct tenant_memory *memory,
                              const struct swap_state *swap);
