#include "policy/exchange.h"

#include <string.h>

#include "units.h"

/*
 * A trade must raise the measured chance of a touch by this much. Under uniform access some pages
 * look hot and some cold by luck, but their rates are equal, so they stay where they are.
 */
#define MIN_GAIN 0.35F
#define MIN_LEVEL_GAP 3

struct exchange exchange_find(const struct heat_profile *heat, unsigned node)
{
    struct exchange exchange = {.coldest = HEAT_MAX};
    uint64_t local[HEAT_LEVELS];

    memcpy(local, heat->bytes[node][TIER_LOCAL], sizeof(local));
    for (uint8_t hot = HEAT_MAX; hot >= HEAT_HOT; hot--) {
        uint64_t slow = heat->bytes[node][TIER_SLOW][hot];

        for (uint8_t cold = 0; slow && cold + MIN_LEVEL_GAP <= hot; cold++) {
            uint64_t bytes = min_u64(slow, local[cold]);

            if (!bytes || heat->rate[TIER_SLOW][hot] - heat->rate[TIER_LOCAL][cold] < MIN_GAIN)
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
