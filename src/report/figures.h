/* The tables that describe struct status. JSON, the packed form and metrics share them. */
#pragma once

#include "status.h"

enum figure_kind {
    FIGURE_U64,
    FIGURE_US,    /* uint64_t microseconds, which metrics give in seconds */
    FIGURE_LIMIT, /* uint64_t; has no value when UNLIMITED */
    FIGURE_HEAT,  /* uint64_t of a tenant; has no value unless heat_known */
    FIGURE_UNSIGNED,
    FIGURE_INT, /* has no value when negative */
    FIGURE_BOOL,
    FIGURE_DOUBLE,
    FIGURE_PATH,
    FIGURE_CGROUP,
    FIGURE_NAME,   /* of a tenant. One metric has them all as labels */
    FIGURE_ENUM,   /* one of `keywords` */
    FIGURE_PARTS,  /* an array of uint64_t, one for each of `keywords` */
    FIGURE_STATES, /* an array of one of `states` for each of `keywords` */
    FIGURE_TOTAL,  /* the sum of such an array */
    FIGURE_OBJECT, /* a struct with `members` */
};

struct keywords {
    const char *label; /* the metric label that takes them */
    unsigned count;
    const char *const *names;
};

/* A table of figures ends with one that has no key. */
struct figure {
    const char *key; /* in JSON */
    size_t offset;
    enum figure_kind kind;
    const char *metric; /* without its table's prefix; a counter ends in _total. NULL for none */
    const char *help;
    const struct keywords *keywords, *states;
    const struct figure *members;
};

extern const struct figure host_figures[], node_figures[], tenant_figures[];

extern const struct keywords activity_keywords, obstacle_keywords, offload_state_keywords,
    swap_backend_keywords, tier_source_keywords, mover_keywords, unmovable_keywords,
    amount_keywords, offload_profile_keywords, early_eviction_keywords, feature_keywords,
    feature_state_keywords;

const char *keyword(const struct keywords *keywords, unsigned value);

static inline const void *figure_field(const struct figure *figure, const void *record)
{
    return (const char *)record + figure->offset;
}

/* The value of a figure of any whole-number kind. False where it has none. */
bool figure_integer(const struct figure *figure, const void *record, uint64_t *ret_value);

/*
 * JSON and metrics must be valid UTF-8. A cgroup path that is not goes out as this mark and its
 * text_printable() form. No real path starts with a slash, so no two tenants get the same name.
 */
#define ESCAPED_MARK "/"
