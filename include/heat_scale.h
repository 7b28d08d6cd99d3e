/* The scale of heat: how often a page is touched, and how pages of different sizes compare. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "arch.h"

/*
 * A page's level is an estimate of its touches a second, on a log scale with two levels to a
 * doubling: from one in four minutes to some millions a second.
 */
#define HEAT_LEVELS 63
#define HEAT_NONE (-1)
#define HEAT_UNUSED 0   /* never seen in use, or aged for offload */
#define HEAT_LEAST 1    /* of any other page */
#define HEAT_IDLE 12    /* up to here: missed by the last two or three samples */
#define HEAT_TOUCHED 15 /* where one touch in a sample takes an idle page */
#define HEAT_HOT 17     /* once a second */
#define HEAT_BUSY 19    /* from here up: touched in every sample, so only glimpses tell more */
#define HEAT_MAX (HEAT_LEVELS - 1)

/* The controller knows pages only by class: a size, and a band of two levels. */
#define HEAT_BANDS 32

enum page_size {
    PAGE_SMALL,
    PAGE_MID, /* a folio of several pages, with an entry for each */
    PAGE_HUGE,
    PAGE_SIZES,
};

#define HEAT_CLASSES (HEAT_BANDS * PAGE_SIZES)

static inline unsigned heat_band(unsigned level)
{
    return (level + 1) / 2;
}

static inline unsigned heat_class(enum page_size size, unsigned band)
{
    return band * PAGE_SIZES + size;
}

static inline unsigned class_band(unsigned class)
{
    return class / PAGE_SIZES;
}

static inline enum page_size class_size(unsigned class)
{
    return class % PAGE_SIZES;
}

/* A set of classes: for each size, a bit for each band. */
struct classes {
    uint32_t bands[PAGE_SIZES];
};

static inline struct classes classes_between(unsigned first_band, unsigned last_band)
{
    uint32_t bands = UINT32_MAX << first_band & UINT32_MAX >> (HEAT_BANDS - 1 - last_band);

    return (struct classes){{bands, bands, bands}};
}

#define ALL_CLASSES classes_between(0, HEAT_BANDS - 1)

static inline bool classes_have(const struct classes *classes, unsigned class)
{
    return classes->bands[class_size(class)] >> class_band(class) & 1;
}

static inline void classes_add(struct classes *classes, unsigned class)
{
    classes->bands[class_size(class)] |= 1U << class_band(class);
}

/*
 * Classes rank by touches a byte. A level sinks only slowly once a page is left alone, so bands
 * that are measured to be out of use rank under all others, whatever their size.
 */
struct ranking {
    uint8_t idle_bands;
    uint8_t mid_order; /* a folio of PAGE_MID has about 2^this pages */
};

#define HEAT_RANKS ((HEAT_BANDS + TABLE_BITS) * PAGE_SIZES)
#define RANKING_BY_RATE ((struct ranking){.idle_bands = HEAT_BANDS}) /* size plays no part */

/* A page of the class has 2^this small ones. */
static inline unsigned ranking_order(struct ranking ranking, unsigned class)
{
    return class_size(class) == PAGE_HUGE  ? TABLE_BITS
           : class_size(class) == PAGE_MID ? ranking.mid_order
                                           : 0;
}

static inline unsigned ranking_of(struct ranking ranking, unsigned class)
{
    if (class_band(class) < ranking.idle_bands)
        return class;
    return class + (TABLE_BITS - ranking_order(ranking, class)) * PAGE_SIZES;
}
