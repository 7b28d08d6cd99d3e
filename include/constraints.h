/*
 * What the cgroups above and inside a tenant allow it, beside its own. BPF sums them up with these
 * functions, and so does the daemon where it has only files to read. Sizes are in bytes.
 */
#pragma once

#include <linux/types.h>

#include "arch.h"
#include "capacity.h"

#define NO_BOUND (~0ULL)
#define MOST_LIMITS 4 /* a judgement: a slice's, a pod's, and two busy containers' */
#define FULL 1024     /* the fullness of a cgroup at its limit */

/* Of a cgroup, as a tenant sees it. */
enum kinship {
    KIN_ABOVE,
    KIN_OWN,
    KIN_INSIDE,
};

/* One cgroup's figures, with all its descendants, and its settings. */
struct cgroup_memory {
    __u64 id;
    __u64 current, swap;
    __u64 min, low, high, max, swap_high, swap_max;
    __u32 barred_nodes; /* by its cpuset */
    __u32 zswap_only, zswap_barred;
};

/* The lower of a cgroup's memory.high and memory.max. */
struct limit {
    __u64 id, bytes, current, swap;
    __u32 fullness; /* from 1; 0 for no limit */
    __u32 kin;
};

/* Zero, there are none. */
struct constraints {
    struct limit limits[MOST_LIMITS]; /* the fullest first */
    /* The tenant may not shrink under the first. Its swap may grow by the third, if it is bound. */
    __u64 floor, swap_is_bound, swap_room;
    __u64 step; /* how much may leave it before a cgroup inside must be looked at again, or 0 */
    __u32 barred_nodes; /* for some of its memory */
};

static inline __u64 less_or_zero(__u64 a, __u64 b)
{
    return a > b ? a - b : 0;
}

/* Past memory.swap.high the kernel holds back every allocation, so it is as good as a maximum. */
static inline __u64 cgroup_swap_room(const struct cgroup_memory *cgroup, int has_zswap)
{
    __u64 most = cgroup->swap_high < cgroup->swap_max ? cgroup->swap_high : cgroup->swap_max;

    if (cgroup->zswap_only && (cgroup->zswap_barred || !has_zswap))
        return 0;
    return most == NO_BOUND ? NO_BOUND : less_or_zero(most, cgroup->swap);
}

/* For one inside a tenant. The kernel's reclaim of the tenant would keep to both protections. */
static inline __u64 cgroup_spare(const struct cgroup_memory *cgroup)
{
    __u64 kept = cgroup->min > cgroup->low ? cgroup->min : cgroup->low;

    return kept ? less_or_zero(cgroup->current, kept) : NO_BOUND;
}

/* A cgroup inside gives nothing once it has no room for a huge page, which would be split. */
static inline int room_is_used_up(__u64 room)
{
    return room < HUGE_BYTES;
}

static inline void constraints_add_limit(struct constraints *all,
                                         const struct cgroup_memory *cgroup, enum kinship kin)
{
    __u64 bytes = cgroup->high < cgroup->max ? cgroup->high : cgroup->max;
    __u64 fullness = cgroup->current / (bytes / FULL + 1) + 1;
    struct limit limit = {cgroup->id,
                          bytes,
                          cgroup->current,
                          cgroup->swap,
                          (__u32)(fullness < 2ULL * FULL ? fullness : 2ULL * FULL),
                          kin};

    for (unsigned i = 0; bytes != NO_BOUND && i < MOST_LIMITS; i++)
        if (limit.fullness > all->limits[i].fullness) {
            struct limit next = all->limits[i];

            all->limits[i] = limit;
            limit = next;
        }
}

static inline void constraints_add_step(struct constraints *all, __u64 room)
{
    if (room != NO_BOUND && !room_is_used_up(room) && (!all->step || room < all->step))
        all->step = room;
}

/* Tenants that share a cgroup may all act at once, so each gets a part of its room, by size. */
static inline __u64 part_of_room(__u64 room, __u64 own, __u64 all)
{
    __u64 sharers = (all + own / 2) / (own + 1);

    return room / (sharers < 1 ? 1 : sharers > MAX_WORKERS ? MAX_WORKERS : sharers);
}

/* `own` is the memory.current of the tenant. */
static inline void constraints_add(struct constraints *all, const struct cgroup_memory *cgroup,
                                   enum kinship kin, __u64 own, int has_zswap)
{
    __u64 room = cgroup_swap_room(cgroup, has_zswap), floor = cgroup->min;

    constraints_add_limit(all, cgroup, kin);
    all->barred_nodes |= cgroup->barred_nodes;
    if (kin == KIN_INSIDE) {
        constraints_add_step(all, room);
        constraints_add_step(all, cgroup_spare(cgroup));
        return;
    }
    if (kin == KIN_ABOVE && floor)
        floor = less_or_zero(
            own, part_of_room(less_or_zero(cgroup->current, floor), own, cgroup->current));
    if (floor > all->floor)
        all->floor = floor;
    if (room == NO_BOUND)
        return;
    room = kin == KIN_ABOVE ? part_of_room(room, own, cgroup->current) : room;
    if (!all->swap_is_bound || room < all->swap_room)
        all->swap_room = room;
    all->swap_is_bound = 1;
}
