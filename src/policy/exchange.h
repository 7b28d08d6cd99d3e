/* The trade of a tenant's cold local pages for its hot slow ones. */
#pragma once

#include "heat_profile.h"

struct exchange {
    uint64_t bytes;  /* in each direction */
    uint8_t coldest; /* the lowest slow level that takes part */
    uint8_t hottest; /* the highest local level that takes part */
};

/* As much as is worth trading on one node. */
struct exchange exchange_find(const struct heat_profile *heat, unsigned node);

/* Whether glimpses have shown some of its busy pages to be busier than others. */
bool exchange_sees_skew(const struct heat_profile *heat);
