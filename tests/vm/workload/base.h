/* What every part of the workload needs: the page size, the clock, and a way to give up. */
#pragma once

#include <err.h>
#include <stdlib.h>
#include <time.h>

#include "units.h"

#define PAGE (4 * KIB)
#define HUGE_PAGE (2 * MIB)

static inline uint64_t now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static inline double seconds_since(uint64_t start_ns)
{
    return (double)(now_ns() - start_ns) / 1e9;
}

static inline void *must_allocate(size_t count, size_t size)
{
    void *memory = calloc(count ? count : 1, size);

    if (!memory)
        err(1, "calloc");
    return memory;
}
