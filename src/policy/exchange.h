/* The trade of a tenant's cold local pages for its hot slow ones. */
#pragma once

#include "heat_profile.h"

/* After a pass: works out `beats` from the evidence. `sorting`: glimpses are at an early stage. */
void exchange_review(struct heat_profile *heat, bool sorting);

/* A search found less than the profile promised, so nothing is traded until the next pass. */
void exchange_suspend(struct heat_profile *heat);

struct exchange {
    uint64_t bytes;           /* in each direction */
    struct classes hot, cold; /* the slow, and the local, pages that may take part */
    /* If some slow pages beat even busy ones: the local bytes that rank as high. Or UNLIMITED. */
    uint64_t rival_bytes;
};

/* Whether the trades on some node are for more than a sliver of the tenant's memory there. */
bool exchange_is_large(const struct heat_profile *heat);

/* Whether busy slow pages wait beside idle local ones only for want of trials. */
bool exchange_lacks_trials(const struct heat_profile *heat);

/* As much as is worth trading on one node. */
struct exchange exchange_find(const struct heat_profile *heat, unsigned node);
