#include "heat/glimpse.h"

#include <float.h>
#include <math.h>

#define ROUND_US (20 * MSEC) /* a judgement: an emulated sweep leaves a huge page sooner */
#define LULL_FACTOR 4        /* a judgement: a garbage collector touches a few pages too */
#define LEAD_IN_WINDOWS 8
#define LONGEST_LEAD_IN_US (200 * MSEC) /* a judgement: enough for any rhythm under a second */

uint64_t glimpse_lead_in_us(const struct pass *pass, uint64_t random)
{
    return random %
           (min_u64(LEAD_IN_WINDOWS * pass_longest_glimpse_us(pass), LONGEST_LEAD_IN_US) + 1);
}

uint64_t glimpse_pause_us(uint64_t round_us, bool was_lull, uint64_t random)
{
    return sub_sat((was_lull ? 3 * ROUND_US : ROUND_US) / 2 + random % ROUND_US, round_us);
}

struct lull glimpse_begin_lull(const struct pass *pass, enum page_size size, uint64_t pages,
                               unsigned spares_left)
{
    /* Where nothing is expected yet, the window may just be too short, so the last try counts. */
    if (size != PAGE_HUGE || pages < pass->busy_huge_pages / 2 ||
        !(pass->huge_part > 0 || spares_left))
        return (struct lull){};
    return (struct lull){.most_part = fmaxf(pass->huge_part / LULL_FACTOR, FLT_EPSILON)};
}

bool glimpse_lull_goes_on(struct lull *lull, struct window_count found)
{
    lull->found.pages += found.pages;
    lull->found.touched += found.touched;
    if ((float)lull->found.touched >= lull->most_part * (float)lull->found.pages)
        lull->most_part = 0;
    return lull->most_part > 0;
}

static void regrade(struct tally *tally, struct history *history, struct sighting page,
                    unsigned old)
{
    unsigned level = tally_step(tally, history, &tally->glimpse_steps[page.size], page, old);
    unsigned from = heat_class(page.size, heat_band(old)),
             to = heat_class(page.size, heat_band(level));
    uint64_t *bytes = tally->nodes[page.node]->bytes[page.tier];

    bytes[from] = sub_sat(bytes[from], page.bytes);
    bytes[to] += page.bytes;
    tally->left_set_bytes[to] += page.touched ? page.bytes : 0;
    tally->glimpsed_bytes[page.tier][from] += page.bytes;
}

void glimpse_page(struct glimpse *glimpse, struct tally *tally, struct history *history,
                  struct sighting page)
{
    unsigned old = history_get(history, page.pfn), class = heat_class(page.size, heat_band(old));

    if (!glimpse_wants(tally, page.size, old))
        return;
    /* A probe has counted none of the pages, and grades none. */
    if (tally->nodes[page.node])
        regrade(tally, history, page, old);
    tally->outcome.glimpsed[page.size][page.touched]++;

    glimpse->pages[page.tier][class][page.touched]++;
    glimpse->changes += glimpse->count++ && page.touched != glimpse->last_touched;
    glimpse->last_touched = page.touched;
}

/*
 * A sweep that passes by, or a tenant that is not running, decides for a whole stretch of pages at
 * once. So a group counts as one observation for each stretch of like pages, not for each page.
 */
void glimpse_end(const struct glimpse *glimpse, struct tally *tally)
{
    bool are_neighbours = glimpse->count && tally->pass.kind != PASS_PROBE;
    float weight = are_neighbours ? (float)(glimpse->changes + 1) / (float)glimpse->count : 1;

    for (enum tier tier = 0; tier < TIER_COUNT && glimpse->count; tier++)
        for (unsigned class = 0; class < HEAT_CLASSES; class ++) {
            const unsigned *pages = glimpse->pages[tier][class];

            if (!pages[false] && !pages[true])
                continue;
            tally->glimpses[tier][class].count += weight * (float)(pages[false] + pages[true]);
            tally->glimpses[tier][class].hits += weight * (float)pages[true];
        }
}
