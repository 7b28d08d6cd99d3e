/* Keeps a threshold under each memory.high or memory.max that binds a tenant, wherever set. */
#pragma once

#include "control/tenant.h"

/* A judgement: a tenant that has stood still under its limit this long is in no danger from it. */
#define GROWING_US (60 * SEC)

// NOLINTBEGIN(bugprone-macro-parentheses): `each` is a declaration
#define FOR_EACH_LIMIT(each, limits)                                                               \
    for (__typeof__(&(limits)->list[0]) each = (limits)->list;                                     \
         each < (limits)->list + (limits)->count; each++)
// NOLINTEND(bugprone-macro-parentheses)

/* Takes in a tick's reading. */
void limits_follow(struct tenant *tenant, uint64_t now_us);

/* In bytes a second. */
struct cycle_rates {
    double growth;
    double reclaim; /* at which the kernel made room at a limit, or 0 */
};

void limits_cycle(struct tenant *tenant, struct cycle_rates rates, uint64_t elapsed_us,
                  uint64_t now_us);

/* Whether the tenant's growth, if it has any, may be towards this limit. */
bool limits_is_approached(const struct watched_limit *watched, uint64_t now_us);

/* Whether its cgroup is under the highest that the threshold can be. */
bool limits_has_room(const struct watched_limit *watched);

/* How much the tenant may grow before it passes a threshold, or UNLIMITED. */
uint64_t limits_room(const struct limits *limits);

/* Whether a threshold has been lowered, or a new reading is past one. */
bool limits_press(const struct limits *limits, const struct usage *usage);

/* Whether the kernel may soon reclaim at some limit; the second, at one above the tenant. */
bool limits_are_near(const struct limits *limits);
bool limits_above_are_near(const struct limits *limits);

/* Whether some cgroup is at its limit, or growing close to it, where reclaim may be at work. */
bool limits_are_being_hit(const struct limits *limits, uint64_t now_us);
