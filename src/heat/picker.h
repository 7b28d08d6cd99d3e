/* Keeps the hottest, or the coldest, of the pages that it is offered, up to a number of bytes. */
#pragma once

#include "heat_profile.h"
#include "plan.h"

struct pick {
    uint64_t address;
    uint64_t pfn;
    uint32_t bytes;
    uint16_t process; /* the caller's own number for it */
    uint8_t class;
};

enum preference {
    PREFER_COLD,
    PREFER_HOT,
};

struct picker {
    struct selection selection;
    enum preference preference;
    uint8_t places[HEAT_CLASSES]; /* in the order of preference; HEAT_RANKS for none */
    struct pick_list {
        struct pick *picks;
        size_t count;
        uint64_t bytes;
    } lists[HEAT_RANKS];
    unsigned open_places; /* places from here on can add nothing */
    uint64_t open_bytes;  /* in those before */
    bool passed_over;     /* a page was too large for the selection */
};

void picker_init(struct picker *picker, struct selection selection, enum preference preference);
void picker_release(struct picker *picker);

/* Whether a page of this class could still be picked. */
static inline bool picker_wants(const struct picker *picker, unsigned class)
{
    return picker->places[class] < picker->open_places;
}

/* Whether it has enough pages of the selection's good rank, so that the search may stop. */
bool picker_is_satisfied(const struct picker *picker);

void picker_offer(struct picker *picker, struct pick pick);

/*
 * The best picks that fit the selection, by process and address. The caller frees the array, which
 * is NULL where there are none.
 */
struct pick *picker_take(struct picker *picker, size_t *ret_count, uint64_t *ret_bytes);
