#include "heat/settling.h"

#include <string.h>

#include "units.h"

/* All are judgements. */
#define LEAST_TICKS 2  /* of 10 ms; a process that has run less says nothing */
#define NEARLY_ALL 0.8 /* of its CPU time */
#define WAIT_US                                                                                    \
    (5 * SEC) /* then twice as long for each further move, so that pages do not shuttle */
#define MOST_DOUBLINGS 6
#define LONG_STAY_WAITS 16 /* after which earlier moves are forgotten */
/* Looks can be far apart, and so agree by chance. It takes one more for each move that it makes. */
#define LEAST_LOOKS 4
#define MOST_LOOKS 16
#define NEAR_RESTLESS 3
#define NEAR_WAIT_US (4 * WAIT_US)

static uint64_t wait_us(const struct settling *settling)
{
    return WAIT_US << min_u64(sub_sat(settling->stays, 1), MOST_DOUBLINGS);
}

void settling_look(struct settling *settling, const uint32_t ticks[MAX_NODES], uint64_t now_us)
{
    uint64_t all = 0, most = 0;
    unsigned busiest = 0;

    /* A thread that has changed node brings all its past along, which says where it is now. */
    for (unsigned node = 0; node < MAX_NODES; node++) {
        uint64_t gained = sub_sat(ticks[node], settling->ticks[node]);

        all += gained;
        if (gained > most) {
            most = gained;
            busiest = node;
        }
    }
    if (all < LEAST_TICKS) {
        for (unsigned node = 0; node < MAX_NODES; node++)
            settling->ticks[node] = (uint32_t)min_u64(settling->ticks[node], ticks[node]);
        return;
    }
    memcpy(settling->ticks, ticks, sizeof(settling->ticks));

    if (busiest != settling->node || most < scale_u64(all, NEARLY_ALL)) {
        if (settling->settled && now_us > settling->since_us + LONG_STAY_WAITS * wait_us(settling))
            settling->stays = 1;
        settling->restless += settling->looks > 0;
        settling->looks = 0;
        settling->settled = false;
    }
    settling->node = busiest;
    if (most >= scale_u64(all, NEARLY_ALL) && !settling->looks++)
        settling->since_us = now_us;
    if (!settling->settled && now_us >= settling->since_us + wait_us(settling) &&
        settling->looks >= min_u64(LEAST_LOOKS + settling->restless, MOST_LOOKS)) {
        settling->settled = true;
        settling->restless = 0;
        settling->stays++;
    }
}

bool settling_is_near(const struct settling *settling)
{
    return !settling->settled && settling->looks && settling->restless <= NEAR_RESTLESS &&
           wait_us(settling) <= NEAR_WAIT_US;
}
