/*
 * A busy program touches all its pages between two samples, so they all look alike. A glimpse tells
 * them apart: it reads a small group of accessed bits again, a short window after clearing them. A
 * page that is used r times a second shows in a window w with chance 1 - exp(-r * w).
 */
#pragma once

#include "heat/tally.h"

/* How long to wait before a pass, so that it does not keep in step with a tenant's own rhythm. */
uint64_t glimpse_lead_in_us(const struct pass *pass, uint64_t random);

/* The pages that were cleared together. Zero to start. */
struct glimpse {
    unsigned pages[TIER_COUNT][BUSY_GRADES][2]; /* by the grade until now, and by touched */
    unsigned count, changes;                    /* from a page to the next, in being touched */
    bool last_touched;
};

/* Takes a page of the group, in order of address, after tally_page() has had it. */
void glimpse_page(struct glimpse *glimpse, struct tally *tally, struct history *history,
                  struct sighting page);

void glimpse_end(const struct glimpse *glimpse, struct tally *tally);
