#include "control/swap_room.h"

#include "arch.h"
#include "policy/offload.h"
#include "take.h"

#define RECHECK_US (5 * SEC) /* as often as the metrics, which are all that need it then */
#define DAY_US (86400 * SEC)
/* Of the write budget. A judgement: ten of TMO's intervals, and nothing to a disk's life. */
#define SAVED_UP_US (60 * SEC)
#define LEAST_WRITE_BYTES (128 * KIB) /* the kernel reclaims 32 pages at a time */
/* The kernel takes swap slots, and reclaims, in batches of up to 64 pages: three of those. */
#define SWAP_BATCH_BYTES (768 * KIB)
/*
 * Asked to free written pages, the kernel writes others until it has. Linux 6.1 was measured to
 * write ten times the request; this allows that for three tenants at once.
 */
#define FREE_STEPS_IN_ROOM 32
#define LEAST_FREE_STEP_BYTES (256 * KIB) /* so the room holds a few huge pages */

bool swap_room_is_stale(const struct readings *readings)
{
    return !readings->swap_read_us || readings->now_us >= readings->swap_read_us + RECHECK_US;
}

void swap_room_update(struct swap_room *room, const struct readings *readings,
                      const struct tenants *tenants)
{
    if (TAKE(room->read_us, readings->swap_read_us) != readings->swap_read_us)
        room->swap = readings->swap;
    /* It starts empty, so that restarts earn nothing. */
    if (!room->write_credit.updated_us)
        room->write_credit.updated_us = readings->now_us;
    room->sharers = 0;
    FOR_EACH_TENANT (tenant, tenants)
        room->sharers += tenant->offload.state == OFFLOAD_STATE_WRITE_BUDGET;
}

static bool has_write_budget(const struct swap_room *room, const struct host *host)
{
    return room->swap.wears_disk && host->settings.write_budget != UNLIMITED;
}

/* One tenant's part of it. Without that, the first in line would take all of it each time. */
static uint64_t write_credit(struct swap_room *room, const struct host *host)
{
    uint64_t budget = host->settings.write_budget;
    uint64_t credit =
        credit_refill(&room->write_credit, host->now_us, (double)budget * SEC / DAY_US,
                      max_u64(mul_div(budget, SAVED_UP_US, DAY_US), HUGE_BYTES));

    credit = sub_sat(credit, room->promised_bytes);
    return max_u64(credit / max_u64(room->sharers, 1), min_u64(credit, LEAST_WRITE_BYTES));
}

struct eviction swap_room_allow(struct swap_room *room, const struct host *host,
                                const struct tenant *tenant, uint64_t bytes)
{
    struct tenant_memory memory = tenant->usage.memory;
    struct swap_state swap = {
        .total_bytes = room->swap.total_bytes,
        .free_bytes = sub_sat(room->swap.free_bytes, room->promised_bytes + SWAP_BATCH_BYTES),
        .reserve = host->settings.swap_reserve,
        .write_credit = has_write_budget(room, host) ? write_credit(room, host) : UNLIMITED,
    };
    struct eviction allowed;

    memory.current = tenant_staying_bytes(tenant);
    allowed = offload_allow(bytes, &memory, &swap);
    if (tenant->evicted.spilled && swap.total_bytes)
        allowed.bytes = allowed.swap_bytes;
    return allowed;
}

uint64_t swap_room_free_step(const struct swap_room *room, const struct host *host)
{
    uint64_t reserve = scale_u64(room->swap.total_bytes, host->settings.swap_reserve);
    uint64_t step =
        sub_sat(room->swap.free_bytes, reserve + room->promised_bytes) / FREE_STEPS_IN_ROOM;

    return step < LEAST_FREE_STEP_BYTES ? 0 : step;
}

void swap_room_promise(struct swap_room *room, const struct evict_request *request)
{
    room->promised_bytes += request->eviction.swap_bytes + request->slack;
}

void swap_room_settle(struct swap_room *room, const struct host *host,
                      const struct evict_request *request, uint64_t swapped_bytes)
{
    room->promised_bytes -= request->eviction.swap_bytes + request->slack;
    room->swap.free_bytes = sub_sat(room->swap.free_bytes, swapped_bytes);
    if (has_write_budget(room, host))
        credit_spend(&room->write_credit, swapped_bytes);
}
