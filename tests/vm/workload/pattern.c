#include "pattern.h"

#include <math.h>

#include "../../support/random.h"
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

/* The same in every member of a team, and in every run. */
static uint32_t *shuffled(uint64_t count)
{
    uint32_t *order = must_allocate(count, sizeof(*order));
    uint64_t state = 0;

    for (uint32_t i = 0; i < count; i++) {
        uint64_t other = random_below(&state, i + 1);

        order[i] = order[other];
        order[other] = i;
    }
    return order;
}

static void update_skew(struct pattern *pattern, const struct options *options, uint64_t pages)
{
    bool huge = options->kind == KIND_HUGE || options->kind == KIND_HUGETLB;
    uint64_t unit_pages = huge ? HUGE_PAGE / PAGE : max_u64(options->folio / PAGE, 1);
    uint64_t units = options->skew > 0 ? pages / unit_pages : 0;

    if (units != pattern->units) {
        free(pattern->unit_order);
        pattern->unit_order = units ? shuffled(units) : NULL;
    }
    pattern->skew = options->skew / 100;
    pattern->unit_pages = unit_pages;
    pattern->units = units;
}

/* Takes a page's place in the order of the pattern to its place in memory. */
static uint64_t scatter(const struct pattern *pattern, uint64_t page)
{
    uint64_t unit = page / pattern->unit_pages;

    if (unit >= pattern->units)
        return page;
    return pattern->unit_order[unit] * pattern->unit_pages + page % pattern->unit_pages;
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
    update_skew(pattern, options, pages);
}

uint64_t pattern_hot_page(const struct pattern *pattern, uint64_t rank)
{
    uint64_t index = pattern->cumulative ? rank * SHUFFLE % pattern->hot_pages : rank;

    return scatter(pattern, (pattern->first_page + index * pattern->stride) % pattern->pages);
}

uint64_t pattern_warm_page(const struct pattern *pattern, uint64_t index)
{
    uint64_t first = pattern->first_page + pattern->hot_pages * pattern->stride;

    return scatter(pattern, (first + index % pattern->warm_pages) % pattern->pages);
}

static uint64_t draw_rank(const struct pattern *pattern, uint64_t serial)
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

uint64_t pattern_draw(const struct pattern *pattern, uint64_t serial)
{
    if (pattern->skew > 0) {
        uint64_t state = mix(serial);

        if (random_fraction(&state) >= pattern->skew)
            return random_below(&state, pattern->pages);
        serial = random_next(&state);
    }
    return pattern_hot_page(pattern, draw_rank(pattern, serial));
}

double pattern_share(const struct pattern *pattern, uint64_t ranks)
{
    if (ranks >= pattern->hot_pages)
        return 1;
    if (!pattern->cumulative || ranks == 0)
        return (double)ranks / (double)pattern->hot_pages;
    return (double)pattern->cumulative[ranks - 1] / UINT32_MAX;
}
