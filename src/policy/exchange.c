/*
 * A trade needs a forecast that came true: slow pages that already ranked above some local ones,
 * and were then touched more. A sweep fails that test, since the pages that it has just touched are
 * the last that it will touch again.
 */
#include "policy/exchange.h"

#include <math.h>
#include <string.h>

#include "policy/evidence.h"
#include "units.h"

/*
 * Touches a second. A trade costs about as much as 30 slow accesses, and a touch stands for
 * several, so by judgement a page that is used less often would take many minutes to pay for it.
 */
#define LEAST_RATE 0.02
#define LEAST_GAIN 1.5 /* a factor. With much less, uniform access churns in the model. */
/*
 * Pages that have just risen are proven only by the band that they came from. Some rose by luck,
 * and another look will show which, so it takes this much more gain to move them without waiting.
 */
#define HASTE_FACTOR 2.5
/*
 * While glimpses sort, a band that shows in fewer of them than this may be a few busy pages among
 * many others. The second is for a band below, whose pages must have shown once more to have risen.
 */
#define SORTED_PART 0.8F
#define SORTED_SOURCE_PART 0.6F
/* A window fits the pages that matter, so a gain of this part of its glimpses does not. */
#define SLIGHT_PART 0.05F
#define LARGE_PART 16     /* a judgement */
#define FEW_HUGE_PAGES 16 /* more than this are proven or disproven by one sample */

/* The rate of a page of one class, as that of one of another with as many touches a byte. */
static double as_rate_of(struct ranking ranking, unsigned class, double rate, unsigned other)
{
    double pages = 1U << ranking_order(ranking, class),
           others = 1U << ranking_order(ranking, other);

    /* Pages out of use give way to any in use, which few could prove by the byte. */
    return class_band(other) < ranking.idle_bands ? rate : rate * others / pages;
}

static bool has_pages(const struct heat_profile *heat, enum tier tier, unsigned class)
{
    for (unsigned node = 0; node < MAX_NODES; node++)
        if (heat->nodes[node] && heat->nodes[node]->bytes[tier][class])
            return true;
    return false;
}

/* What the looks say of some pages' rate. Where they disagree, the more careful one counts. */
struct bounds {
    double least, most;
};

static void narrow(struct bounds *bounds, const struct evidence *evidence, struct trials trials)
{
    bounds->least = fmax(bounds->least, evidence_least(evidence, trials));
    bounds->most = fmin(bounds->most, evidence_most(evidence, trials));
}

/* The highest rate of a class's local pages. Those of the bands above stand in for a thin one. */
static double bound_local(const struct heat_profile *heat, unsigned class)
{
    struct bounds bounds = {0, INFINITY};
    unsigned band = class_band(class);
    bool tried = false;

    for (enum look look = 0; look < LOOK_KINDS; look++) {
        const struct evidence *evidence = &heat->evidence[look][class_size(class)];
        const struct trials *trials = evidence->trials[TIER_LOCAL];

        tried |= trials[band].count > 0;
        narrow(&bounds, evidence, trials[band]);
        for (unsigned last = band + 1; last < HEAT_BANDS; last++)
            if (trials[last].count)
                bounds.most =
                    fmin(bounds.most,
                         evidence_most(evidence, evidence_pool(evidence, TIER_LOCAL, band, last)));
    }
    /* Memory that no scan sees is counted as unused. */
    return band == heat_band(HEAT_UNUSED) && !tried ? 0 : fmax(bounds.least, bounds.most);
}

/*
 * The busiest slow pages may be too few to prove anything, and a window cannot show by how much
 * they are busier. So local pages of their bands vouch for them, unless they have done clearly
 * worse.
 */
static struct trials with_their_like(const struct evidence *evidence, struct trials slow,
                                     unsigned first, unsigned last)
{
    struct trials all = evidence_pool(evidence, TIER_COUNT, first, last);
    double least = evidence_least(evidence, all);

    return least > evidence_least(evidence, slow) && least < evidence_most(evidence, slow) ? all
                                                                                           : slow;
}

/* The least rate of the slow pages that were in the bands from `first` to that of `class`. */
static double bound_slow(const struct heat_profile *heat, unsigned class, unsigned first,
                         bool sorting)
{
    float least_part = first == class_band(class) ? SORTED_PART : SORTED_SOURCE_PART;
    struct bounds bounds = {0, INFINITY};

    for (enum look look = 0; look < LOOK_KINDS; look++) {
        const struct evidence *evidence = &heat->evidence[look][class_size(class)];
        struct trials trials = evidence_pool(evidence, TIER_SLOW, first, class_band(class));

        if (!evidence->trials[TIER_SLOW][first].count)
            continue;
        if (look == LOOK_GLIMPSE && !sorting)
            trials = with_their_like(evidence, trials, first, class_band(class));
        if (look == LOOK_GLIMPSE)
            trials.hits = fmaxf(trials.hits - SLIGHT_PART * (trials.count - trials.hits), 0);
        if (sorting && look == LOOK_GLIMPSE && trials.hits < least_part * trials.count)
            bounds.most = fmin(bounds.most, evidence_most(evidence, trials));
        else
            narrow(&bounds, evidence, trials);
    }
    return fmin(bounds.least, bounds.most);
}

static void match(struct heat_profile *heat, unsigned class, unsigned first,
                  const double most[HEAT_CLASSES], bool sorting)
{
    unsigned tried = heat_class(class_size(class), first);
    double rate = bound_slow(heat, class, first, sorting);
    double worth = rate / (tried == class && !sorting ? 1 : HASTE_FACTOR);

    for (unsigned local = 0; rate >= LEAST_RATE && local < HEAT_CLASSES; local++)
        if (most[local] < INFINITY &&
            ranking_of(heat->ranking, local) / PAGE_SIZES <
                ranking_of(heat->ranking, tried) / PAGE_SIZES &&
            as_rate_of(heat->ranking, tried, worth, local) > LEAST_GAIN * most[local])
            classes_add(&heat->beats[class], local);
}

void exchange_review(struct heat_profile *heat, bool sorting)
{
    double most[HEAT_CLASSES];

    exchange_suspend(heat);
    for (unsigned class = 0; class < HEAT_CLASSES; class ++)
        most[class] = has_pages(heat, TIER_LOCAL, class) ? bound_local(heat, class) : INFINITY;
    for (unsigned class = 0; class < HEAT_CLASSES; class ++) {
        unsigned band = class_band(class);

        if (has_pages(heat, TIER_SLOW, class))
            for (unsigned back = 0; back < POOLED_BANDS && back <= band; back++)
                match(heat, class, band - back, most, sorting);
    }
}

void exchange_suspend(struct heat_profile *heat)
{
    memset(heat->beats, 0, sizeof(heat->beats));
}

static bool beats_busy_pages(const struct heat_profile *heat, unsigned class)
{
    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        if (heat->beats[class].bands[size] >> heat_band(HEAT_BUSY))
            return true;
    return false;
}

struct exchange exchange_find(const struct heat_profile *heat, unsigned node)
{
    const struct node_heat *on = heat_on(heat, node);
    uint8_t by_rank[HEAT_RANKS], order[HEAT_CLASSES];
    struct exchange exchange = {.rival_bytes = UNLIMITED};
    uint64_t local[HEAT_CLASSES], busier = 0;
    unsigned count = 0;

    memset(by_rank, HEAT_CLASSES, sizeof(by_rank));
    for (unsigned class = 0; class < HEAT_CLASSES; class ++)
        if ((local[class] = on->bytes[TIER_LOCAL][class]) || on->bytes[TIER_SLOW][class])
            by_rank[ranking_of(heat->ranking, class)] = (uint8_t) class;
    for (unsigned rank = 0; rank < HEAT_RANKS; rank++)
        if (by_rank[rank] < HEAT_CLASSES)
            order[count++] = by_rank[rank];

    while (count--) {
        unsigned hot = order[count];
        uint64_t slow = on->bytes[TIER_SLOW][hot];

        busier += on->bytes[TIER_LOCAL][hot];
        if (slow && beats_busy_pages(heat, hot))
            exchange.rival_bytes = min_u64(exchange.rival_bytes, busier);
        for (const uint8_t *cold = order; slow && cold < order + count; cold++) {
            uint64_t bytes = min_u64(slow, local[*cold]);

            if (!bytes || !classes_have(&heat->beats[hot], *cold))
                continue;
            slow -= bytes;
            local[*cold] -= bytes;
            exchange.bytes += bytes;
            classes_add(&exchange.hot, hot);
            classes_add(&exchange.cold, *cold);
        }
    }
    return exchange;
}

bool exchange_is_large(const struct heat_profile *heat)
{
    for (unsigned node = 0; node < MAX_NODES; node++)
        if (heat->nodes[node] &&
            exchange_find(heat, node).bytes >
                heat_bytes_from(heat, node, TIER_LOCAL, HEAT_UNUSED) / LARGE_PART)
            return true;
    return false;
}

/* Of the busy slow pages: those in classes that no sample has tried, and huge ones that are few. */
static uint64_t unproven_bytes(const struct heat_profile *heat, const struct node_heat *on)
{
    uint64_t untried = 0, huge = 0;

    for (unsigned class = heat_class(0, heat_band(HEAT_BUSY)); class < HEAT_CLASSES; class ++) {
        const struct evidence *samples = &heat->evidence[LOOK_SAMPLE][class_size(class)];

        if (!samples->trials[TIER_SLOW][class_band(class)].count)
            untried += on->bytes[TIER_SLOW][class];
        if (class_size(class) == PAGE_HUGE)
            huge += on->bytes[TIER_SLOW][class];
    }
    return max_u64(untried, huge <= FEW_HUGE_PAGES * HUGE_BYTES ? huge : 0);
}

bool exchange_lacks_trials(const struct heat_profile *heat)
{
    for (unsigned node = 0; node < MAX_NODES; node++) {
        uint64_t idle, waiting;

        if (!heat->nodes[node])
            continue;
        idle = heat_bytes_from(heat, node, TIER_LOCAL, HEAT_UNUSED) -
               heat_bytes_from(heat, node, TIER_LOCAL, HEAT_TOUCHED);
        waiting = min_u64(unproven_bytes(heat, heat->nodes[node]), idle);
        if (waiting && waiting >= exchange_find(heat, node).bytes + heat_grain_bytes(heat))
            return true;
    }
    return false;
}
