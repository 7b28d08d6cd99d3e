#include "policy/offload.h"

#include "units.h"

#define LEAST_ROOM_BYTES (64 * KIB) /* half a batch of reclaim; under it a limit is reached */

uint64_t offload_step(const struct offload_settings *settings, uint64_t current, double pressure)
{
    uint64_t step = scale_u64(current, settings->ratio * (1 - pressure / settings->pressure));

    return min_u64(step, scale_u64(current, settings->max_step));
}

static void limit_swap(struct eviction *eviction, uint64_t room, enum offload_state reason)
{
    if (room < LEAST_ROOM_BYTES && eviction->state == OFFLOAD_STATE_ACTIVE)
        eviction->state = reason;
    eviction->swap_bytes = room < LEAST_ROOM_BYTES ? 0 : min_u64(eviction->swap_bytes, room);
}

struct eviction offload_allow(uint64_t bytes, const struct tenant_memory *memory,
                              const struct swap_state *swap)
{
    uint64_t above_min = sub_sat(memory->current, memory->min);
    struct eviction eviction = {.state = OFFLOAD_STATE_ACTIVE};

    if (memory->min && above_min < LEAST_ROOM_BYTES)
        return (struct eviction){.state = OFFLOAD_STATE_MEMORY_MIN};
    eviction.bytes = eviction.swap_bytes = min_u64(bytes, above_min);
    limit_swap(&eviction, swap->total_bytes, OFFLOAD_STATE_NO_SWAP);
    limit_swap(&eviction, sub_sat(swap->free_bytes, scale_u64(swap->total_bytes, swap->reserve)),
               OFFLOAD_STATE_SWAP_FULL);
    limit_swap(&eviction, sub_sat(memory->swap_max, memory->swap), OFFLOAD_STATE_SWAP_MAX);
    /* Credit keeps coming, so a budget that binds is never quite used up. */
    if (swap->write_credit < eviction.swap_bytes && eviction.state == OFFLOAD_STATE_ACTIVE)
        eviction.state = OFFLOAD_STATE_WRITE_BUDGET;
    limit_swap(&eviction, swap->write_credit, OFFLOAD_STATE_WRITE_BUDGET);
    return eviction;
}
