/* Every key: its section, its type, where its value goes, and its default. */
#pragma once

#include <stddef.h>

#include "config/types.h"
#include "settings.h"

/* In the order of printing. */
enum key_id {
    KEY_FAST,
    KEY_SLOW,
    KEY_MOVE_RATE,
    KEY_HEADROOM,
    KEY_SCAN_CPU,
    KEY_CLEAR_LIMIT,
    KEY_WRITE_BUDGET,
    KEY_SWAP_RESERVE,
    KEY_TIME_MAP,
    KEY_SWAP_TARGET,
    KEY_INTERFACE,
    KEY_PRIORITIES,
    KEY_DSCP,
    KEY_TEXTFILE,

    KEY_CGROUP, /* this and the rest belong to a policy; the first are those of enum selector */
    KEY_CONTAINER,
    KEY_IMAGE,
    KEY_LABEL,
    KEY_POD,
    KEY_LOWER_PROTECTION,
    KEY_UPPER_BOUND,
    KEY_WEIGHT,
    KEY_THRASH_MITIGATION,
    KEY_STRICT_BOUND,
    KEY_EARLY_EVICTION,
    KEY_OFFLOAD,
    KEY_OFFLOAD_RATIO,
    KEY_OFFLOAD_MAX_STEP,
    KEY_OFFLOAD_INTERVAL,
    KEY_OFFLOAD_PRESSURE,
    KEY_COUNT,
};

struct key {
    const char *section;
    const char *name;
    const struct type *type; /* NULL for a selector, which may repeat */
    size_t offset;           /* in struct config, or in struct policy */
};

extern const struct key keys[KEY_COUNT];
extern const struct host_settings keys_host_defaults;
extern const struct offload_settings keys_aggressive_offload;

/* These look up a name in any letter case, and give NULL where there is none. */
const struct key *keys_find(const char *name);
const char *keys_find_section(const char *name);

/* For a name that is unknown: the one that was most likely meant, or NULL if none is near. */
const struct key *keys_nearest(const char *name, bool in_policy);
const char *keys_nearest_section(const char *name);

static inline bool key_is_of_policy(const struct key *key)
{
    return key >= &keys[KEY_CGROUP];
}
