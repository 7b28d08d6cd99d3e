/* Shares out the host's swap space and its write budget. */
#pragma once

#include "control/host.h"
#include "control/tenant.h"

struct swap_room {
    struct host_swap swap; /* as read, less what jobs have used since */
    uint64_t read_us;
    uint64_t promised_bytes; /* to jobs that are running */
    struct credit write_credit;
    unsigned sharers; /* the tenants that the write budget holds back */
};

/* Whether it is time to read the host's swap again, even though nothing is being evicted. */
bool swap_room_is_stale(const struct readings *readings);

void swap_room_update(struct swap_room *room, const struct readings *readings,
                      const struct tenants *tenants);

/* Cuts a wish for `bytes` down to what may leave the tenant now. */
struct eviction swap_room_allow(struct swap_room *room, const struct host *host,
                                const struct tenant *tenant, uint64_t bytes);

/* How many written pages one request may free without a risk to the reserve, in bytes, or 0. */
uint64_t swap_room_free_step(const struct swap_room *room, const struct host *host);

void swap_room_promise(struct swap_room *room, const struct evict_request *request);

/* An evict job has ended, whatever became of its tenant. */
void swap_room_settle(struct swap_room *room, const struct host *host,
                      const struct evict_request *request, uint64_t swapped_bytes);
