/*
 * When to take glimpses of a tenant, and how short. They are worth it while it has more busy pages
 * than local memory, and the window is right when it splits them near that cut.
 */
#pragma once

#include "heat_profile.h"
#include "pass.h"

/* Zero to start. */
struct focus {
    uint64_t window_us; /* for a small page, before any limit */
    unsigned in_vain;   /* half passes in a row that have shown no page to be busier than another */
    uint64_t in_vain_cpu_us;
    uint64_t retry_us; /* after it has given up */
    bool sees_skew;
};

/* Gives a sample its windows, if it is to have any. `room_bytes` is what the share has free. */
void focus_plan(struct focus *focus, const struct heat_profile *heat, uint64_t room_bytes,
                uint64_t now_us, struct pass *pass);

/* Takes in a pass with glimpses. Returns whether more samples would settle a doubt. */
bool focus_passed(struct focus *focus, const struct heat_profile *heat,
                  const struct pass_outcome *outcome, uint64_t now_us);
