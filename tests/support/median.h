/* The median of some timings. */
#pragma once

#include <stdint.h>
#include <stdlib.h>

static inline int median_order(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;

    return (a > b) - (a < b);
}

/* Sorts `values`. */
static inline uint64_t median(uint64_t *values, size_t count)
{
    qsort(values, count, sizeof(*values), median_order);
    return values[count / 2];
}
