/* Glitter's urgency classes, from 1, the most urgent, to URGENCY_CLASSES. */
#pragma once

#include "settings.h"

/* `limit` may be UNLIMITED. `growth_rate` is in bytes a second. */
unsigned urgency_class(const struct host_settings *settings, bool blocked, uint64_t usage,
                       uint64_t limit, double growth_rate);

/* Weighted round robin over the classes. Zero to start. */
struct urgency_turns {
    int credit[URGENCY_CLASSES];
};

/* The class to serve next. Bit (class - 1) of `waiting` is set for each that has work; not 0. */
unsigned urgency_next(struct urgency_turns *turns, unsigned waiting);
