#include "heat/frame_set.h"

#include <stdlib.h>

#define BLOCK_FRAMES 64
#define MAX_BLOCKS (1 << 22) /* 64 MiB, which holds 512 GiB of neighbouring frames */

static struct frame_block *place_of(const struct frame_set *set, uint64_t key)
{
    size_t at = (size_t)(key * UINT64_C(0x9e3779b97f4a7c15) >> 32);

    while (set->blocks[at %= set->size].key && set->blocks[at].key != key)
        at++;
    return &set->blocks[at];
}

static bool grow(struct frame_set *set)
{
    struct frame_set grown = {.size = set->size ? set->size * 2 : 64, .used = set->used};

    if (grown.size > MAX_BLOCKS || !(grown.blocks = calloc(grown.size, sizeof(*grown.blocks))))
        return false;
    for (size_t i = 0; i < set->size; i++)
        if (set->blocks[i].key)
            *place_of(&grown, set->blocks[i].key) = set->blocks[i];
    free(set->blocks);
    *set = grown;
    return true;
}

bool frame_set_has(const struct frame_set *set, uint64_t pfn)
{
    return set->size && (place_of(set, pfn / BLOCK_FRAMES + 1)->members >> pfn % BLOCK_FRAMES & 1);
}

bool frame_set_add(struct frame_set *set, uint64_t pfn)
{
    struct frame_block *block;

    if (frame_set_has(set, pfn))
        return false;
    if (set->used >= set->size / 2 && !grow(set))
        return true;
    block = place_of(set, pfn / BLOCK_FRAMES + 1);
    set->used += !block->key;
    block->key = pfn / BLOCK_FRAMES + 1;
    block->members |= UINT64_C(1) << pfn % BLOCK_FRAMES;
    return true;
}

void frame_set_clear(struct frame_set *set)
{
    free(set->blocks);
    *set = (struct frame_set){};
}
