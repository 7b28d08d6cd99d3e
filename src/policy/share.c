#include "policy/share.h"

#include "policy/overage.h"
#include "units.h"

#define BISECTIONS 56 /* finds a level in 64 TiB to within a thousandth of a byte */

/*
 * Sets what a claim asks for at one stage, beyond its share so far. Pages astray are local already,
 * so its bound does not hold them back.
 */
static uint64_t want(struct claim *claim, uint64_t total)
{
    uint64_t own = max_u64(min_u64(total, claim->ceiling), claim->guaranteed);

    claim->wanted = sub_sat(own + claim->astray, claim->share);
    return claim->wanted;
}

static uint64_t part_at_level(const struct claim *claim, double level)
{
    double part = level * claim->weight;

    return part < (double)claim->wanted ? (uint64_t)part : claim->wanted;
}

/* Raises all shares at the pace of their weights, each until it wants no more. Returns the rest. */
static uint64_t fill_by_weight(struct claim *claims, size_t count, uint64_t wanted, uint64_t room)
{
    double low = 0, high = (double)room;

    for (int step = 0; wanted > room && step < BISECTIONS; step++) {
        double level = (low + high) / 2;
        uint64_t given = 0;

        for (size_t i = 0; i < count; i++)
            given += part_at_level(&claims[i], level);
        *(given > room ? &high : &low) = level;
    }
    for (size_t i = 0; i < count; i++)
        claims[i].share += wanted > room ? part_at_level(&claims[i], low) : claims[i].wanted;
    return sub_sat(room, wanted);
}

/* What does not fit is taken from each tenant in proportion to its d_scan. Returns the rest. */
static uint64_t keep_by_overage(struct claim *claims, size_t count, uint64_t wanted, uint64_t room)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t held = claims[i].share + claims[i].wanted;
        uint64_t d_scan = overage_demotion(held, held, claims[i].share);

        claims[i].share += mul_div(d_scan, min_u64(room, wanted), wanted);
    }
    return sub_sat(room, wanted);
}

bool share_node(struct claim *claims, size_t count, uint64_t capacity, uint64_t early_headroom)
{
    uint64_t room = capacity, wanted = 0;

    for (size_t i = 0; i < count; i++) {
        claims[i].share = claims[i].guaranteed;
        room = sub_sat(room, claims[i].share);
        wanted += want(&claims[i], claims[i].hot);
    }
    room = sub_sat(fill_by_weight(claims, count, wanted, room), early_headroom);

    wanted = 0;
    for (size_t i = 0; i < count; i++)
        wanted += want(&claims[i], claims[i].usage);
    room = keep_by_overage(claims, count, wanted, room);

    wanted = 0;
    for (size_t i = 0; i < count; i++)
        wanted += want(&claims[i], claims[i].usage + claims[i].hot_slow);
    room = fill_by_weight(claims, count, wanted, room);

    /* Pages that it uses on this node or the slow tier come before those on another socket. */
    for (struct claim *claim = claims; claim < claims + count; claim++) {
        uint64_t own = max_u64(min_u64(claim->hot, claim->ceiling), claim->guaranteed);

        claim->follow = min_u64(claim->astray, sub_sat(claim->share, own));
        claim->share -= claim->follow;
    }
    return room == 0;
}
