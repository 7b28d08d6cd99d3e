#include "policy/demand.h"

#include "units.h"

/* A judgement: pages that go on being touched in one sample of four count in full. */
#define FULL_USE_RATE 0.25
/* Without either of these, the model's many small tenants never come to rest. */
#define STRAY_RATE 0.05 /* under one sample in twenty, a class is idle pages with a few strays */
#define NOISE_PART 8    /* of the bytes in use, by which their estimate may waver */

/* Gradual, so that a rate that wavers moves a share by little. */
static double part_in_use(const struct heat_profile *heat, enum tier tier, unsigned class)
{
    double part = (heat->lasting_part[tier][class] - STRAY_RATE) / (FULL_USE_RATE - STRAY_RATE);

    /* A page that was touched just once may stay where it is, but is no reason for a move. */
    if (class_band(class) >= heat_band(tier == TIER_LOCAL ? HEAT_TOUCHED : HEAT_HOT) || part > 1)
        return 1;
    return part > 0 ? part : 0;
}

uint64_t demand_bytes(const struct heat_profile *heat, unsigned node, enum tier tier)
{
    const uint64_t *bytes = heat_on(heat, node)->bytes[tier];
    uint64_t sum = 0;

    for (unsigned class = 0; class < HEAT_CLASSES; class ++)
        if (bytes[class])
            sum += scale_u64(bytes[class], part_in_use(heat, tier, class));
    return sum;
}

uint64_t demand_steadied(const struct heat_profile *heat, unsigned node, uint64_t in_use,
                         uint64_t usage)
{
    uint64_t certain = 0, noise;

    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        certain += heat_bytes_from(heat, node, tier, HEAT_HOT);
    noise = min_u64(4 * sub_sat(in_use, certain), in_use / NOISE_PART);
    return min_u64(max_u64(usage, max_u64(in_use - noise, min_u64(certain, in_use))),
                   in_use + noise);
}

static struct selection select_best(const struct heat_profile *heat, const uint64_t *by_class,
                                    unsigned searched_to, bool coldest, uint64_t bytes,
                                    struct classes classes)
{
    uint64_t by_place[HEAT_RANKS] = {}, all = 0, found = 0;
    unsigned place = 0;

    for (unsigned class = 0; class < HEAT_CLASSES; class ++) {
        unsigned rank = ranking_of(heat->ranking, class);

        if (classes_have(&classes, class))
            all += by_place[coldest ? rank : HEAT_RANKS - 1 - rank] = by_class[class];
    }
    /* Where there are too few cold pages, any that no scan has seen yet are no better. */
    all = coldest ? min_u64(bytes, all) : bytes;
    while (place < HEAT_RANKS - 1 && ((found += by_place[place]) < all || place < searched_to))
        place++;
    return (struct selection){
        .bytes = bytes,
        .classes = classes,
        .ranking = heat->ranking,
        .good = (uint8_t)(coldest ? place : HEAT_RANKS - 1 - place),
    };
}

struct selection demand_coldest(const struct heat_profile *heat, unsigned node, uint64_t bytes,
                                struct classes classes)
{
    const struct node_heat *on = heat_on(heat, node);

    /* While the first pass is under way, any page that it has cleared and that stays so will do. */
    if (!heat->nodes[node])
        return (struct selection){bytes, .classes = classes, .ranking.idle_bands = 1,
                                  .good = (uint8_t)heat_class(PAGE_HUGE, heat_band(HEAT_UNUSED))};
    return select_best(heat, on->bytes[TIER_LOCAL], on->searched_to[TIER_LOCAL], true, bytes,
                       classes);
}

struct selection demand_hottest(const struct heat_profile *heat, unsigned node, uint64_t bytes,
                                struct classes classes)
{
    const struct node_heat *on = heat_on(heat, node);

    return select_best(heat, on->bytes[TIER_SLOW], on->searched_to[TIER_SLOW], false, bytes,
                       classes);
}

uint64_t demand_astray_bytes(const struct heat_profile *heat, unsigned node)
{
    uint64_t bytes = 0;

    for (unsigned class = 0; heat->nodes[node] && class < HEAT_CLASSES; class ++)
        bytes += heat->nodes[node]->astray_bytes[class];
    return bytes;
}

struct selection demand_astray(const struct heat_profile *heat, unsigned node, uint64_t bytes)
{
    return select_best(heat, heat_on(heat, node)->astray_bytes, 0, false, bytes,
                       classes_between(heat_band(HEAT_HOT), HEAT_BANDS - 1));
}

struct classes demand_classes(const struct heat_profile *heat, unsigned node)
{
    const uint64_t *bytes = heat_on(heat, node)->bytes[TIER_SLOW];
    struct classes classes = classes_between(heat_band(HEAT_HOT), HEAT_BANDS - 1);

    for (unsigned class = 0; class < HEAT_CLASSES; class ++)
        if (bytes[class] && part_in_use(heat, TIER_SLOW, class) > 0)
            classes.bands[class_size(class)] |= UINT32_MAX << class_band(class);
    return classes;
}
