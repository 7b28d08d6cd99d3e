/* Which pages are hot, and how hot. Hot pages have ranks, and no rank is hotter than the one
 * before. */
#pragma once

#include "options.h"

struct pattern {
    uint64_t pages;
    uint64_t hot_pages;
    uint64_t warm_pages;
    uint64_t first_page;
    uint64_t stride;
    double zipf;
    uint32_t *cumulative; /* under Zipf's law, the odds of each rank or a hotter one, out of 2^32 */
    double skew;          /* the part of accesses that is aimed at the hot set; 0 if all are */
    uint64_t unit_pages;  /* under a skew, the hot set is scattered in runs of this many pages */
    uint64_t units;
    uint32_t *unit_order;
};

/* Fits a pattern, zeroed at first, to the footprint, the options and their age. */
void pattern_update(struct pattern *pattern, const struct options *options, uint64_t pages,
                    double age);

uint64_t pattern_hot_page(const struct pattern *pattern, uint64_t rank);
uint64_t pattern_warm_page(const struct pattern *pattern, uint64_t index);

/* The page that the access with this serial number goes to. */
uint64_t pattern_draw(const struct pattern *pattern, uint64_t serial);

/* The part of the accesses aimed at the hot set that goes to this many of its hottest pages. */
double pattern_share(const struct pattern *pattern, uint64_t ranks);
