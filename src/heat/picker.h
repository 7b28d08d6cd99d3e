/* Keeps the hottest, or the coldest, of the pages that it is offered, up to a number of bytes. */
#pragma once

#include "heat_profile.h"
#include "plan.h"

struct pick {
    uint64_t address;
    uint64_t pfn;
    uint32_t bytes;
    uint16_t process; /* the caller's own number for it */
    uint8_t level;
};

enum preference {
    PREFER_COLD,
    PREFER_HOT,
};

struct picker {
    struct selection selection;
    enum preference preference;
    /* A list for each rank; rank 0 is the most wanted. */
    struct pick_list {
        struct pick *picks;
        size_t count;
        uint64_t bytes;
    } ranks[HEAT_LEVELS];
    unsigned open_ranks; /* ranks from here on can add nothing */
    bool passed_over;    /* a page was too large for the selection */
};

void picker_init(struct picker *picker, struct selection selection, enum preference preference);
void picker_release(struct picker *picker);

static inline unsigned picker_rank(const struct picker *picker, unsigned level)
{
    return picker->preference == PREFER_HOT ? HEAT_MAX - level : level;
}

/* Whether a page at this level could still be picked. */
static inline bool picker_wants(const struct picker *picker, unsigned level)
{
    return picker_rank(picker, level) < picker->open_ranks;
}

/* Whether it has enough pages at the selection's good level, so that the search may stop. */
bool picker_is_satisfied(const struct picker *picker);

void picker_offer(struct picker *picker, struct pick pick);

/*
 * The best picks that fit the selection, by process and address. The caller frees the array, which
 * is NULL where there are none.
 */
struct pick *picker_take(struct picker *picker, size_t *ret_count, uint64_t *ret_bytes);
