#include "heat/glimpse.h"

#include "arch.h"
#include "units.h"

#define LEAD_IN_WINDOWS 8 /* a judgement: at the longest window, over a third of a second */

uint64_t glimpse_lead_in_us(const struct pass *pass, uint64_t random)
{
    return random % (LEAD_IN_WINDOWS * max_u64(pass->window_us[false], pass->window_us[true]) + 1);
}

void glimpse_page(struct glimpse *glimpse, struct tally *tally, struct history *history,
                  struct sighting page)
{
    uint64_t *bytes = tally->bytes[page.node][page.tier];
    unsigned old = history_get(history, page.pfn), level;

    if (old < HEAT_BUSY_LOW)
        return;
    level = heat_after_glimpse(old, page.touched);
    history_set(history, page.pfn, level);
    bytes[old] = sub_sat(bytes[old], page.bytes);
    bytes[level] += page.bytes;
    tally->outcome.glimpsed_bytes += page.bytes;
    tally->outcome.glimpsed_touched_bytes += page.touched ? page.bytes : 0;
    tally->outcome.glimpsed_huge_bytes += page.bytes >= HUGE_BYTES ? page.bytes : 0;

    if (old != HEAT_BUSY)
        glimpse->pages[page.tier][heat_grade(old)][page.touched]++;
    glimpse->changes += glimpse->count++ && page.touched != glimpse->last_touched;
    glimpse->last_touched = page.touched;
}

/*
 * A sweep that passes by, or a tenant that is not running, decides for a whole stretch of pages at
 * once. So a group counts as one observation for each stretch of like pages, not for each page.
 */
void glimpse_end(const struct glimpse *glimpse, struct tally *tally)
{
    float weight = glimpse->count ? (float)(glimpse->changes + 1) / (float)glimpse->count : 0;

    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        for (unsigned grade = 0; grade < BUSY_GRADES; grade++) {
            const unsigned *pages = glimpse->pages[tier][grade];

            tally->trials[tier][grade].count += weight * (float)(pages[false] + pages[true]);
            tally->trials[tier][grade].hits += weight * (float)pages[true];
        }
}
