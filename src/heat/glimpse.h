/*
 * A busy program touches all its pages between two samples, so they all look alike. A glimpse tells
 * them apart: it reads a group of accessed bits again, a short window after clearing them.
 */
#pragma once

#include "heat/tally.h"
#include "heat/window.h"

/* How long to wait before a pass, so that it does not keep in step with a tenant's own rhythm. */
uint64_t glimpse_lead_in_us(const struct pass *pass, uint64_t random);

/* The same between two rounds, after one that took so long. No burst of use must span both. */
uint64_t glimpse_pause_us(uint64_t round_us, bool was_lull, uint64_t random);

/*
 * A round of huge pages is so brief that it can fall within one pause of the tenant, such as a
 * garbage collection or a throttling, and all its pages would then seem to have cooled. A lull is
 * the groups from the start of a round that together found next to nothing.
 */
struct lull {
    float most_part; /* 0 once it has ended */
    struct window_count found;
};

/* For a round of `pages`. Only most of a tenant can show that it pauses, and not just a sweep. */
struct lull glimpse_begin_lull(const struct pass *pass, enum page_size size, uint64_t pages,
                               unsigned spares_left);

/* Takes what the next group found. */
bool glimpse_lull_goes_on(struct lull *lull, struct window_count found);

/* Whether a page that the pass found touched, and left at this level, is worth a glimpse. */
static inline bool glimpse_wants(const struct tally *tally, enum page_size size, unsigned level)
{
    return tally->pass.window_us[size] && level >= HEAT_BUSY;
}

/* Of each page table, the small pages that a probe glimpses. A judgement: each costs a clearing. */
#define GLIMPSE_PROBE_ENTRIES 16

/* The pages that were cleared together. Zero to start. */
struct glimpse {
    unsigned pages[TIER_COUNT][HEAT_CLASSES][2]; /* by the class until now, and by touched */
    unsigned count, changes;                     /* from a page to the next, in being touched */
    bool last_touched;
};

/* Takes a page of the group, in order of address, after any tally_page() for it. */
void glimpse_page(struct glimpse *glimpse, struct tally *tally, struct history *history,
                  struct sighting page);

void glimpse_end(const struct glimpse *glimpse, struct tally *tally);
