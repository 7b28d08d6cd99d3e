#include "control/cadence.h"

#include "take.h"

#define CALM_TICK_US SEC /* as often as a tenant can be sampled */
/* However often it is woken, the loop takes one part in this many of a CPU. A judgement. */
#define TICK_CPU_PART 8
/* A calm host is read for this part of a CPU, within these times. Judgements. */
#define CALM_CPU_PART 200
#define LEAST_CALM_READ_US (2 * SEC)
#define MIN_SPACING_US (10 * MSEC) /* a judgement: less than a full order takes to carry out */
/* For what is not a race with an allocator: a new cgroup, or a status. Too short to be felt. */
#define PROMPT_US (100 * MSEC)
#define BLIND_WALK_US (2 * SEC) /* a judgement, where the kernel does not tell of new cgroups */

/* A chore waits for `cost_factor` times what it cost, within these times. All are judgements. */
static const struct {
    uint64_t least_us, most_us;
    unsigned cost_factor;
} chore_waits[CHORE_COUNT] = {
    /* However fast cgroups come and go. */
    [CHORE_WALK] = {0, UNLIMITED, 10},
    /* A node's tier can be set a moment after its memory appears, and CPUs come unannounced. */
    [CHORE_LAYOUT] = {10 * SEC, 10 * SEC},
    [CHORE_SETTINGS] = {500 * MSEC, 4 * SEC, 50},
    [CHORE_ROUTE] = {4 * SEC, 4 * SEC},
    /* Within Prometheus's usual 15 s to 1 min between scrapes. */
    [CHORE_METRICS] = {5 * SEC, 30 * SEC, 100},
    [CHORE_TRIM] = {10 * SEC, 10 * SEC},
};

/* Settings are also written again unchanged, for what others reset and no reading shows. */
#define UNCHANGED_COST_FACTOR 1000

static uint64_t least_spacing(const struct cadence *cadence)
{
    return clamp_u64(cadence->cost_us * TICK_CPU_PART, MIN_SPACING_US, CALM_TICK_US);
}

/* Without the alarms, only a reading shows a burst or a new cgroup. */
static uint64_t calm_read_us(const struct cadence *cadence, const struct features *features)
{
    if (!features_have(features, FEATURE_GROWTH) || !features_have(features, FEATURE_CGROUP_EVENTS))
        return LEAST_CALM_READ_US;
    return clamp_u64(cadence->cost_us * CALM_CPU_PART, LEAST_CALM_READ_US, MOST_CALM_READ_US);
}

void cadence_ticked(struct cadence *cadence, const struct readings *readings, enum mood mood,
                    bool had_work)
{
    bool read = readings->occasion == OCCASION_TICK;

    if (cadence->ticks++)
        cadence->longest_gap_us =
            max_u64(cadence->longest_gap_us, readings->now_us - cadence->tick_us);
    if (read) {
        /* Tenants that allocate and free without growing raise alarms for nothing. */
        bool in_vain = TAKE(cadence->woken_by_growth, false) && !had_work;

        cadence->wake_spacing_us =
            in_vain ? min_u64(cadence->wake_spacing_us * 2 + MIN_SPACING_US, ACTIVE_TICK_US) : 0;
        cadence->cost_us = (3 * cadence->cost_us + readings->tick_cpu_us) / 4;
        cadence->read_us = readings->now_us;
    }
    cadence->may_doze =
        mood == MOOD_CALM && readings->now_us + CALM_TICK_US * 3 / 2 <
                                 cadence->read_us + calm_read_us(cadence, &readings->features);
    cadence->tick_us = readings->now_us;
    cadence->due_us =
        cadence->tick_us +
        max_u64(mood == MOOD_ACTIVE ? ACTIVE_TICK_US : CALM_TICK_US, least_spacing(cadence));
}

static void hasten_to(struct cadence *cadence, uint64_t spacing_us)
{
    cadence->may_doze = false;
    cadence->due_us =
        min_u64(cadence->due_us, cadence->tick_us + max_u64(least_spacing(cadence), spacing_us));
}

void cadence_alarm(struct cadence *cadence, struct alarms alarms)
{
    cadence->woken_by_growth |= alarms.growth;
    if (alarms.growth || alarms.other)
        hasten_to(cadence, alarms.growth ? cadence->wake_spacing_us : PROMPT_US);
}

void cadence_hasten(struct cadence *cadence)
{
    hasten_to(cadence, 0);
}

void cadence_meet(struct cadence *cadence, uint64_t deadline_us)
{
    if (deadline_us < cadence->due_us)
        hasten_to(cadence, max_u64(sub_sat(deadline_us, cadence->tick_us), ACTIVE_TICK_US));
}

void cadence_order(const struct cadence *cadence, const struct readings *readings,
                   uint64_t changed_us, struct orders *orders)
{
    orders->next_tick_us = cadence->due_us;
    orders->next_occasion = cadence->may_doze ? OCCASION_DOZE : OCCASION_TICK;
    orders->stale_us = cadence->read_us + max_u64(4 * least_spacing(cadence), PROMPT_US);
    for (enum chore chore = 0; chore < CHORE_COUNT; chore++) {
        struct chore_reading last = readings->chores[chore];
        uint64_t wait_us = clamp_u64(last.cpu_us * chore_waits[chore].cost_factor,
                                     chore_waits[chore].least_us, chore_waits[chore].most_us);

        if (chore == CHORE_SETTINGS && changed_us <= last.done_us)
            wait_us = max_u64(last.cpu_us * UNCHANGED_COST_FACTOR, chore_waits[chore].most_us);
        if (chore == CHORE_WALK && !features_have(&readings->features, FEATURE_CGROUP_EVENTS))
            wait_us = max_u64(wait_us, BLIND_WALK_US);
        orders->chore_due_us[chore] = last.done_us ? last.done_us + wait_us : 0;
    }
}
