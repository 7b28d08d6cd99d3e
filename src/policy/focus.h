/*
 * How closely to look at a tenant that has more pages in use than local memory. Glimpses are worth
 * it while some of those are busy, and a window is right when it splits them near the cut.
 */
#pragma once

#include <stddef.h>

#include "heat_profile.h"
#include "pass.h"

/* Zero to start. */
struct focus {
    uint64_t window_us[PAGE_SIZES]; /* before any limit */
    unsigned in_vain; /* half passes in a row that have shown no page to be busier than another */
    uint64_t in_vain_cpu_us, in_vain_since_us;
    uint64_t retry_us;    /* after it has given up */
    unsigned passes;      /* with glimpses, since they began or the busiest pages last cooled */
    unsigned core_passes; /* of this try, that have looked for a few very busy pages */
    bool sees_skew;
    float huge_part;          /* of the huge pages, that the next glimpses should find touched */
    unsigned lulls;           /* passes in a row in which they found only a lull */
    uint64_t least_footprint; /* since it began */
};

/* Begins anew once much of the tenant's memory is new: what it has learnt was of other pages. */
void focus_resized(struct focus *focus, uint64_t footprint);

/* Whether even its coldest local pages of a size are in use, but too seldom to rank quickly. */
bool focus_needs_memory(const struct heat_profile *heat, enum page_size size);

/* Where that holds for most of it: how far apart its samples may be, at no loss. Otherwise 0. */
uint64_t focus_patience_us(const struct heat_profile *heat);

/*
 * Gives a sample its windows, if it is to have any. `room_bytes` is what the share has free, and
 * `rivals` the number of other tenants whose glimpses workers wait for.
 */
void focus_plan(struct focus *focus, const struct heat_profile *heat, uint64_t room_bytes,
                size_t rivals, uint64_t now_us, struct pass *pass);

/* The same for a probe. In half the window, the busiest pages stand out more. */
void focus_plan_probe(const struct focus *focus, const struct heat_profile *heat,
                      struct pass *pass);

/* Takes in a pass with glimpses. Returns whether more samples would settle a doubt. */
bool focus_passed(struct focus *focus, const struct heat_profile *heat, const struct pass *pass,
                  const struct pass_outcome *outcome, uint64_t now_us);

/* Whether its glimpses have only just begun, or been surprised. */
bool focus_is_sorting(const struct focus *focus);
