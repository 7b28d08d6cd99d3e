/* Units, and the arithmetic on them that must not wrap. */
#pragma once

#include <stdint.h>

#define KIB UINT64_C(1024)
#define MIB (KIB * 1024)
#define GIB (MIB * 1024)
#define TIB (GIB * 1024)

#define MSEC UINT64_C(1000) /* times are microseconds */
#define SEC (MSEC * 1000)

#define UNLIMITED UINT64_MAX

#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t clamp_u64(uint64_t value, uint64_t least, uint64_t most)
{
    return min_u64(max_u64(value, least), most);
}

/* a - b, or 0 where b is the larger. */
static inline uint64_t sub_sat(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

static inline uint64_t add_sat(uint64_t a, uint64_t b)
{
    return a + b < a ? UINT64_MAX : a + b;
}

/* value * num / den, rounded down and saturated; 0 where den is 0. */
static inline uint64_t mul_div(uint64_t value, uint64_t num, uint64_t den)
{
    unsigned __int128 result = den ? (unsigned __int128)value * num / den : 0;

    return result > UINT64_MAX ? UINT64_MAX : (uint64_t)result;
}

/* value * factor, rounded down and saturated; 0 where factor is negative or not a number. */
static inline uint64_t scale_u64(uint64_t value, double factor)
{
    double result = (double)value * factor;

    if (!(result > 0))
        return 0;
    return result >= 0x1p64 ? UINT64_MAX : (uint64_t)result;
}
