/* When the next tick comes, and each chore. */
#pragma once

#include "orders.h"

/* While work is under way. A judgement: a burst of 200 MiB/s gains 50 MiB between two looks. */
#define ACTIVE_TICK_US (250 * MSEC)

#define MOST_CALM_READ_US (4 * SEC) /* with which a change is still followed within 15 s */

/* What a tick leaves the controller doing. */
enum mood {
    MOOD_CALM,     /* most ticks can do without figures */
    MOOD_WATCHFUL, /* each needs them */
    MOOD_ACTIVE,
};

struct cadence {
    uint64_t tick_us, due_us; /* the last tick or doze, and the next */
    uint64_t read_us;         /* the last tick */
    bool may_doze;
    uint64_t cost_us; /* of a tick, on average */
    bool woken_by_growth;
    uint64_t wake_spacing_us;
    uint64_t ticks, longest_gap_us;
};

/* Ends a tick or a doze. `had_work` is whether a move or an eviction was wanted since the last. */
void cadence_ticked(struct cadence *cadence, const struct readings *readings, enum mood mood,
                    bool had_work);

void cadence_alarm(struct cadence *cadence, struct alarms alarms);

/* Brings the next tick forward, as far as the cost of a tick allows. */
void cadence_hasten(struct cadence *cadence);

/* Brings it forward to a deadline, but no further than while work is under way. */
void cadence_meet(struct cadence *cadence, uint64_t deadline_us);

/* Fills in the times. `changed_us` is when the settings to hold last changed. */
void cadence_order(const struct cadence *cadence, const struct readings *readings,
                   uint64_t changed_us, struct orders *orders);
