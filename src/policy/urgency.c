#include "policy/urgency.h"

#include "units.h"

unsigned urgency_class(const struct host_settings *settings, bool blocked, uint64_t usage,
                       uint64_t limit, double growth_rate)
{
    uint64_t remaining = sub_sat(limit, usage);

    if (blocked)
        return 1;
    for (unsigned i = 0; limit != UNLIMITED && i < ARRAY_SIZE(settings->time_map_us); i++) {
        bool within =
            settings->time_map_us[0]
                ? (double)remaining <= growth_rate * (double)settings->time_map_us[i] / SEC
                : remaining <= mul_div(limit, i + 1, 10);

        if (within)
            return i + 2;
    }
    return URGENCY_CLASSES;
}

unsigned urgency_next(struct urgency_turns *turns, unsigned waiting)
{
    static const int weights[URGENCY_CLASSES] = {16, 8, 6, 4, 3, 2, 1};
    unsigned best = (unsigned)__builtin_ctz(waiting);
    int total = 0;

    /* Each waiting class earns its weight, and the richest pays for the turn: this interleaves. */
    for (unsigned i = 0; i < URGENCY_CLASSES; i++) {
        if (!(waiting >> i & 1))
            continue;
        turns->credit[i] += weights[i];
        total += weights[i];
        if (turns->credit[i] > turns->credit[best])
            best = i;
    }
    turns->credit[best] -= total;
    return best + 1;
}
