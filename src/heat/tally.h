/* Applies one pass's sightings of pages to the history, and sums them up for a profile. */
#pragma once

#include "heat/frame_set.h"
#include "heat/history.h"
#include "heat/level.h"

/* A folio as the scan finds it, or the part of one that a page table maps. */
struct sighting {
    uint64_t pfn;
    uint64_t bytes;
    enum page_size size;
    unsigned node; /* the local node that it is on, or would be promoted to */
    enum tier tier;
    bool touched;
    bool is_fixed;        /* it cannot change tier */
    bool is_mapped_cache; /* and not locked */
};

struct tally {
    struct pass pass;
    struct pass_outcome outcome;
    struct steps steps[PAGE_SIZES], glimpse_steps[PAGE_SIZES];
    uint64_t random;
    bool has_huge_pages;
    uint64_t mapped_cache_bytes;
    uint32_t before[TIER_COUNT][HEAT_CLASSES][2]; /* pages, by the class until now and by touched */
    uint64_t bytes_before[TIER_COUNT][HEAT_CLASSES];
    uint64_t glimpsed_bytes[TIER_COUNT][HEAT_CLASSES];
    uint64_t left_set_bytes[HEAT_CLASSES]; /* whose accessed bits stay set, by the class now */
    struct trials glimpses[TIER_COUNT][HEAT_CLASSES];
    struct node_heat *nodes[MAX_NODES];

    /* See shared.h. */
    struct frame_set shared[2], shared_glimpses[2];
    unsigned shared_home; /* plus one */
    unsigned shared_rounds;
    bool shared_overflows;
};

/* Starts a pass. The tally must be zeroed, or have been through tally_release(). */
void tally_begin(struct tally *tally, const struct history *history, struct pass pass,
                 uint64_t seed);

void tally_release(struct tally *tally);

/* Gives a page its next level, and returns that. Inline: it runs for every page of the host. */
static inline unsigned tally_step(struct tally *tally, struct history *history,
                                  const struct steps *steps, struct sighting page, unsigned old)
{
    uint64_t frames = page.size == PAGE_MID ? page.bytes / PAGE_BYTES : 1;
    unsigned level;

    tally->random = tally->random * UINT64_C(6364136223846793005) + 1;
    level = steps_take(steps, old, page.touched, (uint8_t)(tally->random >> 56));
    /* A search may meet a folio by any of its entries. */
    for (uint64_t i = 0; (level != old || frames > 1) && i < frames; i++)
        history_set(history, page.pfn + i, level);
    return level;
}

/* Whether the pass clears the accessed bit of a page that it found touched at this level. */
static inline bool tally_clears(const struct tally *tally, unsigned level)
{
    return !tally->pass.spare_hottest || level < (tally->pass.spare_hot ? HEAT_HOT : HEAT_BUSY);
}

/* Makes room for the pages of a node. False is ENOMEM. */
bool tally_add_node(struct tally *tally, unsigned node);

/* As tally_page(), for one that is fixed. Its level still matters to offload. */
bool tally_fixed_page(struct tally *tally, struct history *history, struct sighting page);

/* Counts a page that only one entry maps, and returns whether to clear its accessed bit. */
static inline bool tally_page(struct tally *tally, struct history *history, struct sighting page)
{
    unsigned old, class, next_class;

    tally->mapped_cache_bytes += page.is_mapped_cache ? page.bytes : 0;
    if (page.is_fixed)
        return tally_fixed_page(tally, history, page);
    old = history_get(history, page.pfn);
    class = heat_class(page.size, heat_band(old));
    next_class = heat_class(
        page.size, heat_band(tally_step(tally, history, &tally->steps[page.size], page, old)));
    tally->before[page.tier][class][page.touched]++;
    tally->bytes_before[page.tier][class] += page.bytes;
    if (tally->nodes[page.node] || tally_add_node(tally, page.node))
        tally->nodes[page.node]->bytes[page.tier][next_class] += page.bytes;
    if (!page.touched || tally_clears(tally, old))
        return page.touched;
    tally->left_set_bytes[next_class] += page.bytes;
    return false;
}

/* For a probe: a slow page that was touched, and that stands for `bytes` of the tenant. */
static inline void tally_probed(struct tally *tally, unsigned level, uint64_t bytes)
{
    if (level <= HEAT_IDLE)
        tally->outcome.woken_bytes += bytes;
}

/* A hot page that is local, but not on the `node` that its process has settled on. */
static inline void tally_astray(struct tally *tally, unsigned node, struct sighting page,
                                unsigned level)
{
    if (tally->nodes[node] || tally_add_node(tally, node))
        tally->nodes[node]->astray_bytes[heat_class(page.size, heat_band(level))] += page.bytes;
}
