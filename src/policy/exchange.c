#include "policy/exchange.h"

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

static bool is_worth(const struct heat_profile *heat, unsigned slow, unsigned local)
{
    float gained = heat->rate[TIER_SLOW][slow], lost = heat->rate[TIER_LOCAL][local];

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

            if (!bytes || !is_worth(heat, hot, cold))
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
