/*
 * The heat of every page, by physical frame: six bits each, so 205 MiB for a TiB.
 *
 * Keyed by frame, it needs no index, and its size cannot grow with a tenant's processes or
 * mappings. Workers share it without a lock; a lost update only costs one page one sample.
 */
#pragma once

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#include "heat/frame_set.h"
#include "heat/level.h"

#define HISTORY_CHUNK_BITS 16    /* frames in a chunk, which is allocated on first use */
#define HISTORY_CHUNKS (1 << 20) /* 256 TiB of physical address space */
#define HISTORY_LEVEL_BITS 6
#define HISTORY_LEVEL_MASK ((UINT64_C(1) << HISTORY_LEVEL_BITS) - 1)
#define HISTORY_PER_WORD (64 / HISTORY_LEVEL_BITS)
#define HISTORY_CHUNK_WORDS ((1 << HISTORY_CHUNK_BITS) / HISTORY_PER_WORD + 1)

struct history {
    _Atomic uint64_t *_Atomic chunks[HISTORY_CHUNKS];
    struct frame_pool pool; /* for those who must not count a shared page twice */
    struct level_changes changes;
};

struct history *history_new(void);
void history_free(struct history *history);

/* The memory that the history takes once `memory_bytes` of frames have all been seen. */
uint64_t history_size(uint64_t memory_bytes);

/* For history_set(). NULL if there is no memory for it. */
_Atomic uint64_t *history_add_chunk(struct history *history, size_t index);

static inline size_t history_chunk_index(uint64_t pfn)
{
    return (pfn >> HISTORY_CHUNK_BITS) % HISTORY_CHUNKS;
}

static inline unsigned history_get(const struct history *history, uint64_t pfn)
{
    const _Atomic uint64_t *chunk = history->chunks[history_chunk_index(pfn)];
    unsigned at = pfn % (1 << HISTORY_CHUNK_BITS),
             shift = at % HISTORY_PER_WORD * HISTORY_LEVEL_BITS;

    return chunk ? (unsigned)(chunk[at / HISTORY_PER_WORD] >> shift & HISTORY_LEVEL_MASK) : 0;
}

static inline void history_set(struct history *history, uint64_t pfn, unsigned level)
{
    _Atomic uint64_t *chunk = history->chunks[history_chunk_index(pfn)];
    unsigned at = pfn % (1 << HISTORY_CHUNK_BITS),
             shift = at % HISTORY_PER_WORD * HISTORY_LEVEL_BITS;
    uint64_t word;

    if (!chunk && !(chunk = history_add_chunk(history, history_chunk_index(pfn))))
        return;
    word = (chunk[at / HISTORY_PER_WORD] & ~(HISTORY_LEVEL_MASK << shift)) | (uint64_t)level
                                                                                 << shift;
    atomic_store_explicit(&chunk[at / HISTORY_PER_WORD], word, memory_order_relaxed);
}

/* Makes the heat of `pages` frames follow them to where they were migrated. */
void history_move(struct history *history, uint64_t from_pfn, uint64_t to_pfn, uint64_t pages);

/*
 * Only a huge page's first frame has its level, and the kernel splits one that it cannot move
 * whole. This gives the other frames the level that they would then deserve.
 */
void history_prepare_split(struct history *history, uint64_t pfn);
