#include "heat/history.h"

#include <stdlib.h>

#include "arch.h"

struct history *history_new(void)
{
    /* The directory is large, but only the pages of it that get written take memory. */
    struct history *history = calloc(1, sizeof(*history));

    if (history)
        level_changes_init(&history->changes);
    return history;
}

void history_free(struct history *history)
{
    for (size_t i = 0; history && i < HISTORY_CHUNKS; i++)
        free((void *)history->chunks[i]);
    free(history);
}

uint64_t history_size(uint64_t memory_bytes)
{
    uint64_t chunk_bytes = PAGE_BYTES << HISTORY_CHUNK_BITS;

    return (memory_bytes + chunk_bytes - 1) / chunk_bytes * (HISTORY_CHUNK_WORDS + 1) *
           sizeof(uint64_t);
}

_Atomic uint64_t *history_add_chunk(struct history *history, size_t index)
{
    _Atomic uint64_t *chunk = calloc(HISTORY_CHUNK_WORDS, sizeof(*chunk)), *winner = NULL;

    if (atomic_compare_exchange_strong(&history->chunks[index], &winner, chunk))
        return chunk;
    free((void *)chunk);
    return winner;
}

void history_move(struct history *history, uint64_t from_pfn, uint64_t to_pfn, uint64_t pages)
{
    for (uint64_t i = 0; i < pages; i++) {
        history_set(history, to_pfn + i, history_get(history, from_pfn + i));
        history_set(history, from_pfn + i, HEAT_UNUSED);
    }
}

void history_prepare_split(struct history *history, uint64_t pfn)
{
    unsigned whole = history_get(history, pfn);
    /* Its level may only say that it is in use, and then any part of it may be. */
    unsigned part =
        (unsigned)max_u64(sub_sat(whole, UINT64_C(2) * TABLE_BITS), min_u64(whole, HEAT_TOUCHED));

    for (uint64_t i = 1; i < TABLE_ENTRIES; i++)
        history_set(history, pfn + i, part);
}
