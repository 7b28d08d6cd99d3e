/* Sizes and durations, short enough for a table. */
#include "text/text.h"

#include <math.h>
#include <stdio.h>

#include "units.h"

struct size_text text_size(uint64_t bytes)
{
    struct size_text out = {"max"};
    const char *unit = "BKMGTPE";
    double value = (double)bytes;

    if (bytes == UNLIMITED)
        return out;
    /* From 1023.5 up, rounding would print "1024". */
    for (; value >= 1023.5; unit++)
        value /= 1024;

    unsigned tenths = (unsigned)(value * 10 + 0.5);

    if (tenths < 1000 && tenths % 10 != 0)
        snprintf(out.text, sizeof(out.text), "%u.%u%c", tenths / 10, tenths % 10, *unit);
    else
        snprintf(out.text, sizeof(out.text), "%ld%c", lrint(value), *unit);
    return out;
}

struct size_text text_duration(uint64_t us)
{
    struct size_text out;
    unsigned s = (unsigned)min_u64(us / SEC, UINT32_MAX);

    if (s == 0)
        snprintf(out.text, sizeof(out.text), "%ums", (unsigned)(us / MSEC));
    else if (s < 60)
        snprintf(out.text, sizeof(out.text), "%u.%us", s, (unsigned)(us % SEC / (SEC / 10)));
    else if (s < 3600)
        snprintf(out.text, sizeof(out.text), "%um%02us", s / 60, s % 60);
    else if (s < 86400)
        snprintf(out.text, sizeof(out.text), "%uh%02um", s / 3600, s / 60 % 60);
    else
        snprintf(out.text, sizeof(out.text), "%ud%02uh", s / 86400, s / 3600 % 24);
    return out;
}
