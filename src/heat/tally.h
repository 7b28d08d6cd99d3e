/* Applies one pass's sightings of pages to the history, and sums them into a profile. */
#pragma once

#include "heat/frame_set.h"
#include "heat/history.h"
#include "heat/level.h"

/* A page as the scan finds it. */
struct sighting {
    uint64_t pfn;
    uint64_t bytes;
    unsigned node; /* the local node that it is on, or would be promoted to */
    enum tier tier;
    bool touched;
};

struct tally {
    struct pass pass;
    struct pass_outcome outcome;
    bool has_huge_pages;
    uint64_t before[TIER_COUNT][HEAT_LEVELS][2]; /* by the level until now, and by touched */
    uint64_t bytes[MAX_NODES][TIER_COUNT][HEAT_LEVELS];
    struct trials trials[TIER_COUNT][BUSY_GRADES];

    /* Shared pages that this pass has met, and the level of each before it, a set for each bit. */
    struct frame_set shared, shared_touched, shared_level[4];
};

/* Starts a pass. The tally must be zeroed, or have been through tally_release(). */
void tally_begin(struct tally *tally, struct pass pass);

/*
 * Counts a page that only one entry maps, and returns whether to clear its accessed bit. Inline,
 * because it runs for every page of the host.
 */
static inline bool tally_page(struct tally *tally, struct history *history, struct sighting page)
{
    unsigned old = history_get(history, page.pfn);
    unsigned level = heat_after_pass(&tally->pass, old, page.touched);

    if (level != old)
        history_set(history, page.pfn, level);
    tally->before[page.tier][old][page.touched] += page.bytes;
    tally->bytes[page.node][page.tier][level] += page.bytes;
    return page.touched && (tally->pass.clear || pass_glimpses(&tally->pass)) &&
           !(tally->pass.spare_hottest && old >= HEAT_BUSY_LOW);
}

/* For a probe: a slow page that was touched, and that stands for `bytes` of the tenant. */
static inline void tally_probed(struct tally *tally, const struct history *history, uint64_t pfn,
                                uint64_t bytes)
{
    if (history_get(history, pfn) <= HEAT_IDLE)
        tally->outcome.woken_bytes += bytes;
}

/* Counts a page that several entries may map: once, and as touched if any of them was. */
void tally_shared_page(struct tally *tally, struct history *history, struct sighting page);

/* Ends a prime or sample pass: completes its outcome and updates the profile. */
void tally_finish(struct tally *tally, struct heat_profile *profile);

void tally_release(struct tally *tally);

/* Books `bytes` at `level` as having moved to tier `to`. */
void profile_move(struct heat_profile *profile, unsigned node, enum tier to, unsigned level,
                  uint64_t bytes);

/*
 * A search found less than the profile promised. Until the next sample, these two stop the profile
 * from calling for promotion from `level` up, and for any exchange.
 */
void profile_forget_slow(struct heat_profile *profile, unsigned node, unsigned level);
void profile_distrust_slow(struct heat_profile *profile);
