#include "heat/frame_set.h"

#include <stdlib.h>

#include "units.h"

#define BLOCK_FRAMES 64 /* the bits of a word */
/* Of host memory. A set of neighbours takes about that part of theirs, and a pass has four. */
#define POOL_PART 4096
#define LEAST_POOL_BYTES (8 * MIB) /* a judgement: beside the 6 MiB of BPF's maps */

static struct frame_block *place_of(const struct frame_set *set, uint64_t key)
{
    size_t at = (size_t)(key * UINT64_C(0x9e3779b97f4a7c15) >> 32);

    while (set->blocks[at %= set->size].key && set->blocks[at].key != key)
        at++;
    return &set->blocks[at];
}

/* No set takes over half of what is left, so that one large tenant leaves room for the others. */
static bool grow(struct frame_set *set, struct frame_pool *pool)
{
    struct frame_set grown = {NULL, set->size ? set->size * 2 : 64, set->used, pool};
    uint64_t limit = max_u64(pool->host_bytes / POOL_PART, LEAST_POOL_BYTES);
    uint64_t bytes = grown.size * sizeof(*grown.blocks), used = pool->used_bytes;

    do {
        if (bytes > sub_sat(limit, used) / 2)
            return false;
    } while (!atomic_compare_exchange_weak(&pool->used_bytes, &used, used + bytes));
    grown.blocks = calloc(grown.size, sizeof(*grown.blocks));
    if (!grown.blocks) {
        pool->used_bytes -= bytes;
        return false;
    }
    for (size_t i = 0; i < set->size; i++)
        if (set->blocks[i].key)
            *place_of(&grown, set->blocks[i].key) = set->blocks[i];
    frame_set_clear(set);
    *set = grown;
    return true;
}

bool frame_set_has(const struct frame_set *set, uint64_t pfn)
{
    return set->size && (place_of(set, pfn / BLOCK_FRAMES + 1)->members >> pfn % BLOCK_FRAMES & 1);
}

bool frame_set_add(struct frame_set *set, struct frame_pool *pool, uint64_t pfn)
{
    struct frame_block *block;

    if (frame_set_has(set, pfn))
        return false;
    if (set->used >= set->size / 2 && !grow(set, pool))
        return true;
    block = place_of(set, pfn / BLOCK_FRAMES + 1);
    set->used += !block->key;
    block->key = pfn / BLOCK_FRAMES + 1;
    block->members |= UINT64_C(1) << pfn % BLOCK_FRAMES;
    return true;
}

bool frame_set_next(const struct frame_set *set, uint64_t *cursor, uint64_t *ret_pfn)
{
    for (; *cursor / BLOCK_FRAMES < set->size; *cursor += BLOCK_FRAMES - *cursor % BLOCK_FRAMES) {
        const struct frame_block *block = &set->blocks[*cursor / BLOCK_FRAMES];
        uint64_t left = block->members >> *cursor % BLOCK_FRAMES;

        if (left) {
            *cursor += (unsigned)__builtin_ctzll(left);
            *ret_pfn = (block->key - 1) * BLOCK_FRAMES + (*cursor)++ % BLOCK_FRAMES;
            return true;
        }
    }
    return false;
}

void frame_set_clear(struct frame_set *set)
{
    if (set->pool)
        set->pool->used_bytes -= set->size * sizeof(*set->blocks);
    free(set->blocks);
    *set = (struct frame_set){};
}
