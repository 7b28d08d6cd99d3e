/* A set of page frames, compact where they are neighbours. A zeroed one is empty. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The memory that all the sets of all workers have between them. Zeroed, it is the least. */
struct frame_pool {
    _Atomic uint64_t host_bytes; /* the host's memory, which it grows with */
    _Atomic uint64_t used_bytes;
};

struct frame_set {
    struct frame_block {
        uint64_t key; /* 0 where the place is free */
        uint64_t members;
    } * blocks;
    size_t size, used;
    struct frame_pool *pool; /* that it has drawn from */
};

/* Adds a frame and returns true, unless it is there already. A set that is full forgets it. */
bool frame_set_add(struct frame_set *set, struct frame_pool *pool, uint64_t pfn);

bool frame_set_has(const struct frame_set *set, uint64_t pfn);

/* Steps through the set, neighbours in order. `*cursor` starts at 0. False after the last. */
bool frame_set_next(const struct frame_set *set, uint64_t *cursor, uint64_t *ret_pfn);

/* Empties the set and frees its memory. */
void frame_set_clear(struct frame_set *set);
