#include "control/limits.h"

#define NEAR_FULLNESS (FULL * 3 / 4) /* a judgement: a burst takes more than a tick from there */
/* Judgements: reclaim comes in spurts, and leaves a cgroup a little under its limit. */
#define HIT_FULLNESS (FULL * 9 / 10)
#define HIT_US (3 * SEC)
#define BRIM_FULLNESS (FULL * 96 / 100) /* above where early eviction leaves it */

/* The paper gives no figures, so these are judgements. It recovers in one to two minutes. */
static struct threshold_range range_under(uint64_t limit)
{
    return (struct threshold_range){
        .lower = mul_div(limit, 60, 100),
        .upper = mul_div(limit, 95, 100),
        .reset_cycles = 120,
        .slack = limit / 40, /* half of the room above the threshold */
    };
}

/*
 * Nothing is evicted from cgroups that no policy matches. File cache is as good as free room for a
 * burst, since the kernel drops it without waiting. So a lower threshold does not cost any of it.
 */
static void place_threshold(const struct tenant *tenant, struct watched_limit *watched)
{
    struct threshold_range range = range_under(watched->limit.bytes);
    uint64_t lowered = max_u64(sub_sat(range.upper, watched->threshold.margin), range.lower);
    uint64_t cache = tenant->usage.file;

    if (watched->limit.kin == KIN_INSIDE)
        cache = mul_div(cache, watched->limit.current, tenant->usage.memory.current);
    watched->threshold_bytes =
        tenant->slot == OTHER_SLOT || tenant->settings.early_eviction == EARLY_OFF
            ? UNLIMITED
            : min_u64(lowered + cache, range.upper);
}

static struct watched_limit follow(const struct limits *known, struct limit limit, uint64_t now_us)
{
    uint64_t demand = limit.current + limit.swap;
    struct watched_limit watched = {.least_demand = demand};

    FOR_EACH_LIMIT(old, known)
    if (old->limit.id == limit.id)
        watched = *old;
    watched.limit = limit;
    watched.least_demand = min_u64(watched.least_demand, demand);
    if (demand >= watched.least_demand + MIB) {
        watched.least_demand = demand;
        watched.grew_us = now_us;
    }
    return watched;
}

void limits_follow(struct tenant *tenant, uint64_t now_us)
{
    const struct limit *read = tenant->usage.limits;
    struct limits *limits = &tenant->limits, known;

    if (!read->fullness) {
        limits->count = 0;
        return;
    }
    known = *limits;
    for (limits->count = 0; limits->count < MOST_LIMITS && read->fullness; limits->count++) {
        limits->list[limits->count] = follow(&known, *read++, now_us);
        place_threshold(tenant, &limits->list[limits->count]);
    }
}

bool limits_is_approached(const struct watched_limit *watched, uint64_t now_us)
{
    /* At its limit a cgroup cannot be seen to grow. */
    return watched->limit.kin != KIN_INSIDE ||
           watched->limit.current + MIB > watched->limit.bytes ||
           (watched->grew_us && now_us < watched->grew_us + GROWING_US);
}

bool limits_has_room(const struct watched_limit *watched)
{
    return watched->limit.current <= range_under(watched->limit.bytes).upper;
}

void limits_cycle(struct tenant *tenant, struct cycle_rates rates, uint64_t elapsed_us,
                  uint64_t now_us)
{
    FOR_EACH_LIMIT(watched, &tenant->limits)
    {
        /* A first burst may be over before tierd has timed an eviction of its own. */
        watched->threshold.eviction_rate = tenant->early.speed.eviction_rate > 0
                                               ? tenant->early.speed.eviction_rate
                                               : rates.reclaim;
        if (tenant->settings.early_eviction == EARLY_ADAPTIVE)
            threshold_cycle(&watched->threshold, range_under(watched->limit.bytes),
                            limits_is_approached(watched, now_us) ? rates.growth : 0,
                            tenant->gauges.refault_rate, elapsed_us);
        else
            watched->threshold.margin = 0;
        place_threshold(tenant, watched);
    }
}

uint64_t limits_room(const struct limits *limits)
{
    uint64_t room = UNLIMITED;

    FOR_EACH_LIMIT(watched, limits)
    if (watched->threshold_bytes != UNLIMITED)
        room = min_u64(room, sub_sat(watched->threshold_bytes, watched->limit.current));
    return room;
}

bool limits_press(const struct limits *limits, const struct usage *usage)
{
    FOR_EACH_LIMIT(watched, limits)
    if (watched->threshold_bytes != UNLIMITED &&
        (watched->threshold.margin ||
         usage->limits->current >= range_under(usage->limits->bytes).upper))
        return true;
    return false;
}

bool limits_are_near(const struct limits *limits)
{
    return limits->count && limits->list->limit.fullness >= NEAR_FULLNESS;
}

bool limits_are_being_hit(const struct limits *limits, uint64_t now_us)
{
    FOR_EACH_LIMIT(watched, limits)
    {
        bool grows = watched->grew_us && now_us < watched->grew_us + HIT_US;

        if (watched->limit.fullness >= (grows ? HIT_FULLNESS : BRIM_FULLNESS))
            return true;
    }
    return false;
}

bool limits_above_are_near(const struct limits *limits)
{
    FOR_EACH_LIMIT(watched, limits)
    if (watched->limit.kin == KIN_ABOVE && watched->limit.fullness >= NEAR_FULLNESS)
        return true;
    return false;
}
