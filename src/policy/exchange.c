#include "policy/exchange.h"

#include <math.h>
#include <string.h>

#include "units.h"

/*
 * A trade must raise the measured chance of a touch. Under uniform access some pages look hot and
 * some cold by luck, but their rates are equal, so they stay where they are. With a gain of 0.1, or
 * a factor of 1.1, that case churns in the model.
 */
#define MIN_GAIN 0.35F
#define MIN_WARM_FACTOR 1.75F /* for pages that displace idle ones... */
#define MIN_WARM_RATE 0.15F   /* ...and are touched in this part of the samples: every 7 s or so */

/*
 * Glimpses are few, so a trade of busy pages needs its gain to hold at two standard deviations on
 * each side. That keeps uniform access still in the model.
 */
#define MIN_BUSY_GAIN 0.1
/* In the longest window this is 6 uses a second, where a page that misses samples has about one. */
#define MIN_BUSY_CHANCE 0.25
#define DEVIATIONS 2
#define LUCK_FACTOR 4 /* so that at most a quarter of such moves are for nothing */

/* The least (-1), the likeliest (0) or the most (+1) chance of a touch. */
static double chance_bound(struct trials trials, int side)
{
    double likely = (trials.hits + 1.0) / (trials.count + 2.0);

    return likely + side * DEVIATIONS * sqrt(likely * (1 - likely) / (trials.count + 1));
}

/* A grade that has only just been filled is no worse than those below it, nor better than above. */
static bool is_busier(const struct trials *these, unsigned high, const struct trials *those,
                      unsigned low)
{
    double least = 0, most = 1;

    for (unsigned grade = 0; grade <= high; grade++)
        least = fmax(least, chance_bound(these[grade], -1));
    for (unsigned grade = low; grade < BUSY_GRADES; grade++)
        most = fmin(most, chance_bound(those[grade], 1));
    return least - most >= MIN_BUSY_GAIN;
}

/* Whether the top grade of both tiers beats a grade of one tier; or of both, for TIER_COUNT. */
static bool top_is_busier(const struct heat_profile *heat, enum tier tier, unsigned low)
{
    struct trials both[BUSY_GRADES] = {};

    for (enum tier each = 0; each < TIER_COUNT; each++)
        for (unsigned grade = 0; grade < BUSY_GRADES; grade++) {
            both[grade].count += heat->trials[each][grade].count;
            both[grade].hits += heat->trials[each][grade].hits;
        }
    return is_busier(both, BUSY_GRADES - 1, tier == TIER_COUNT ? both : heat->trials[tier], low);
}

bool exchange_sees_skew(const struct heat_profile *heat)
{
    return top_is_busier(heat, TIER_COUNT, 0);
}

/*
 * The last few of the busiest slow pages give too few trials of their own. They count as like the
 * local ones if there are far more of them than the three lucky glimpses that it takes would give.
 */
static bool is_more_than_luck(const struct heat_profile *heat, unsigned node)
{
    const uint64_t *slow = heat->bytes[node][TIER_SLOW];
    double luck = pow(chance_bound(heat->trials[TIER_SLOW][0], 0), 3);

    return (double)slow[HEAT_MAX] >=
           LUCK_FACTOR * luck * (double)heat_bytes_from(slow, HEAT_BUSY_LOW);
}

/* A slow page must be in the top grade, and goes by the test of the level that it came from. */
static bool is_worth_busy(const struct heat_profile *heat, unsigned node, unsigned slow,
                          unsigned local)
{
    if (slow < HEAT_MAX - 1 || local >= HEAT_BUSY)
        return false;
    if (local < HEAT_BUSY_LOW)
        return chance_bound(heat->trials[TIER_SLOW][heat_grade(slow - 1)], -1) >= MIN_BUSY_CHANCE;
    return is_busier(heat->trials[TIER_SLOW], heat_grade(slow - 1), heat->trials[TIER_LOCAL],
                     heat_grade(local)) ||
           (slow == HEAT_MAX && is_more_than_luck(heat, node) &&
            top_is_busier(heat, TIER_LOCAL, heat_grade(local)));
}

static bool is_worth(const struct heat_profile *heat, unsigned slow, unsigned local)
{
    float gained = heat->rate[TIER_SLOW][slow], lost = heat->rate[TIER_LOCAL][local];

    if (local >= HEAT_BUSY_LOW)
        return false;
    if (slow >= HEAT_HOT && gained - lost >= MIN_GAIN)
        return true;
    if (heat->lasting_rate[TIER_SLOW][slow] < gained)
        gained = heat->lasting_rate[TIER_SLOW][slow];
    return local <= HEAT_IDLE && gained >= MIN_WARM_RATE && gained >= MIN_WARM_FACTOR * lost;
}

struct exchange exchange_find(const struct heat_profile *heat, unsigned node)
{
    struct exchange exchange = {.coldest = HEAT_MAX};
    uint64_t local[HEAT_LEVELS];

    memcpy(local, heat->bytes[node][TIER_LOCAL], sizeof(local));
    for (uint8_t hot = HEAT_MAX; hot > HEAT_UNUSED; hot--) {
        uint64_t slow = heat->bytes[node][TIER_SLOW][hot];

        for (uint8_t cold = 0; slow && cold < hot; cold++) {
            uint64_t bytes = min_u64(slow, local[cold]);

            if (!bytes || !(is_worth(heat, hot, cold) || is_worth_busy(heat, node, hot, cold)))
                continue;
            slow -= bytes;
            local[cold] -= bytes;
            exchange.bytes += bytes;
            exchange.coldest = hot;
            if (cold > exchange.hottest)
                exchange.hottest = cold;
        }
    }
    return exchange;
}
