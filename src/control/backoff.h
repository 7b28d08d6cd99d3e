/* Something that failed, and is left alone for twice as long each time that it fails again. */
#pragma once

#include "jobs.h"
#include "units.h"

/* From 1 s up to 32 s, a judgement: a try is cheap, and a cause that has gone is soon noticed. */
#define BACKOFF_MOST_DOUBLINGS 5
/* A judgement. The kernel nearly always finds a few pages, so nothing at all is too strict. */
#define IN_VAIN_PART 8

struct backoff {
    unsigned failures;
    uint64_t until_us;
};

static inline void backoff_note(struct backoff *backoff, bool failed, uint64_t now_us)
{
    backoff->until_us =
        failed ? now_us + (SEC << min_u64(backoff->failures, BACKOFF_MOST_DOUBLINGS)) : 0;
    backoff->failures = failed ? backoff->failures + 1 : 0;
}

static inline bool backoff_holds(const struct backoff *backoff, uint64_t now_us)
{
    return now_us < backoff->until_us;
}

static inline bool was_in_vain(struct attempt attempt)
{
    return attempt.got_bytes * IN_VAIN_PART < attempt.asked_bytes;
}
