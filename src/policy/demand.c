#include "policy/demand.h"

#include "units.h"

/* A judgement: pages that go on being touched in one sample of four count in full. */
#define FULL_USE_RATE 0.25
/* Without either of these, the model's many small tenants never come to rest. */
#define STRAY_RATE 0.05 /* under one sample in twenty, a level is idle pages with a few strays */
#define NOISE_PART 8    /* of the bytes in use, by which their estimate may waver */

/* Gradual, so that a rate that wavers moves a share by little. */
static double part_in_use(const struct heat_profile *heat, enum tier tier, unsigned level)
{
    double part = (heat->lasting_rate[tier][level] - STRAY_RATE) / (FULL_USE_RATE - STRAY_RATE);

    /* A page that was touched just once may stay where it is, but is no reason for a move. */
    if (level >= (tier == TIER_LOCAL ? HEAT_TOUCHED : HEAT_HOT) || part > 1)
        return 1;
    return part > 0 ? part : 0;
}

uint64_t demand_bytes(const struct heat_profile *heat, unsigned node, enum tier tier)
{
    uint64_t bytes = 0;

    for (unsigned level = 0; level < HEAT_LEVELS; level++)
        bytes += scale_u64(heat->bytes[node][tier][level], part_in_use(heat, tier, level));
    return bytes;
}

uint64_t demand_steadied(const struct heat_profile *heat, unsigned node, uint64_t in_use,
                         uint64_t usage)
{
    uint64_t certain = 0, noise;

    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        certain += heat_bytes_from(heat->bytes[node][tier], HEAT_HOT);
    noise = min_u64(4 * sub_sat(in_use, certain), in_use / NOISE_PART);
    return min_u64(max_u64(usage, max_u64(in_use - noise, min_u64(certain, in_use))),
                   in_use + noise);
}

uint8_t demand_coldest_reach(const struct heat_profile *heat, unsigned node, uint64_t bytes)
{
    const uint64_t *levels = heat->bytes[node][TIER_LOCAL];
    uint64_t all = heat_bytes_from(levels, 0);
    uint8_t level = heat->searched_to[node][TIER_LOCAL];

    while (level < HEAT_MAX && all - heat_bytes_from(levels, level + 1U) < min_u64(bytes, all))
        level++;
    return level;
}

uint8_t demand_hottest_reach(const struct heat_profile *heat, unsigned node, uint64_t bytes)
{
    uint8_t level = HEAT_MAX - heat->searched_to[node][TIER_SLOW];

    while (level > 0 && heat_bytes_from(heat->bytes[node][TIER_SLOW], level) < bytes)
        level--;
    return level;
}

uint8_t demand_lowest_level(const struct heat_profile *heat, unsigned node)
{
    uint8_t level = 0;

    while (level < HEAT_HOT &&
           !(heat->bytes[node][TIER_SLOW][level] && part_in_use(heat, TIER_SLOW, level) > 0))
        level++;
    return level;
}
