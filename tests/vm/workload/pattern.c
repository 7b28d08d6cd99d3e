#include "pattern.h"

#include <math.h>

#include "content.h"

/* A prime above any page count, so that multiplying by it shuffles the ranks. */
#define SHUFFLE UINT64_C(2654435761)

static uint32_t *zipf_table(uint64_t ranks, double exponent)
{
    uint32_t *table = must_allocate(ranks, sizeof(*table));
    double *sums = must_allocate(ranks, sizeof(*sums)), sum = 0;

    for (uint64_t rank = 0; rank < ranks; rank++)
        sums[rank] = sum += pow((double)(rank + 1), -exponent);
    for (uint64_t rank = 0; rank < ranks; rank++)
        table[rank] = (uint32_t)(sums[rank] / sum * UINT32_MAX);
    free(sums);
    return table;
}

void pattern_update(struct pattern *pattern, const struct options *options, uint64_t pages,
                    double age)
{
    uint64_t hot_pages = min_u64(options->hot / PAGE, pages / options->stride);
    uint64_t shifts = (uint64_t)(age / options->every);

    if (hot_pages != pattern->hot_pages || options->zipf != pattern->zipf) {
        free(pattern->cumulative);
        pattern->cumulative = options->zipf > 0 ? zipf_table(hot_pages, options->zipf) : NULL;
    }
    pattern->pages = pages;
    pattern->hot_pages = hot_pages;
    pattern->warm_pages = min_u64(options->warm / PAGE, pages - hot_pages * options->stride);
    pattern->first_page = (options->offset + shifts * options->shift) / PAGE;
    pattern->stride = options->stride;
    pattern->zipf = options->zipf;
}

uint64_t pattern_hot_page(const struct pattern *pattern, uint64_t rank)
{
    uint64_t index = pattern->cumulative ? rank * SHUFFLE % pattern->hot_pages : rank;

    return (pattern->first_page + index * pattern->stride) % pattern->pages;
}

uint64_t pattern_warm_page(const struct pattern *pattern, uint64_t index)
{
    return (pattern->first_page + pattern->hot_pages * pattern->stride +
            index % pattern->warm_pages) %
           pattern->pages;
}

uint64_t pattern_draw(const struct pattern *pattern, uint64_t serial)
{
    uint64_t low = 0, high = pattern->hot_pages - 1;
    uint32_t odds;

    if (!pattern->cumulative)
        return serial % pattern->hot_pages;
    odds = (uint32_t)(mix(mix(serial)) >> 32);
    while (low < high) {
        uint64_t middle = (low + high) / 2;

        if (pattern->cumulative[middle] < odds)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

double pattern_share(const struct pattern *pattern, uint64_t ranks)
{
    if (ranks >= pattern->hot_pages)
        return 1;
    if (!pattern->cumulative || ranks == 0)
        return (double)ranks / (double)pattern->hot_pages;
    return (double)pattern->cumulative[ranks - 1] / UINT32_MAX;
}
