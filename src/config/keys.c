#include "config/keys.h"

#include <ctype.h>
#include <string.h>

#include "config/config.h"
#include "units.h"

#define HOST(field) offsetof(struct config, host.field)
#define TENANT(field) offsetof(struct policy, settings.field)

const struct key keys[KEY_COUNT] = {
    [KEY_FAST] = {"tiers", "fast", &type_nodes, HOST(fast_nodes)},
    [KEY_SLOW] = {"tiers", "slow", &type_nodes, HOST(slow_nodes)},
    [KEY_MOVE_RATE] = {"placement", "move_rate", &type_move_rate, HOST(move_rate)},
    [KEY_HEADROOM] = {"placement", "headroom", &type_headroom, HOST(headroom)},
    [KEY_SCAN_CPU] = {"placement", "scan_cpu", &type_positive_percent, HOST(scan_cpu)},
    [KEY_CLEAR_LIMIT] = {"placement", "clear_limit", &type_size, HOST(clear_limit)},
    [KEY_WRITE_BUDGET] = {"offload", "write_budget", &type_write_budget, HOST(write_budget)},
    [KEY_SWAP_RESERVE] = {"offload", "swap_reserve", &type_percent, HOST(swap_reserve)},
    [KEY_TIME_MAP] = {"eviction", "time_map", &type_time_map, HOST(time_map_us)},
    [KEY_SWAP_TARGET] = {"network", "swap_target", &type_swap_target, HOST(network)},
    [KEY_INTERFACE] = {"network", "interface", &type_interface, HOST(network.interface)},
    [KEY_PRIORITIES] = {"network", "priorities", &type_priorities, HOST(network.by_urgency)},
    [KEY_DSCP] = {"network", "dscp", &type_dscp, HOST(network.dscp)},
    [KEY_TEXTFILE] = {"metrics", "textfile", &type_textfile, offsetof(struct config, textfile)},

    [KEY_CGROUP] = {"tenant", "cgroup", NULL, 0},
    [KEY_CONTAINER] = {"tenant", "container", NULL, 0},
    [KEY_IMAGE] = {"tenant", "image", NULL, 0},
    [KEY_LABEL] = {"tenant", "label", NULL, 0},
    [KEY_POD] = {"tenant", "pod", NULL, 0},
    [KEY_LOWER_PROTECTION] = {"tenant", "lower_protection", &type_protection,
                              TENANT(lower_protection)},
    [KEY_UPPER_BOUND] = {"tenant", "upper_bound", &type_bound, TENANT(upper_bound)},
    [KEY_WEIGHT] = {"tenant", "weight", &type_weight, TENANT(weight)},
    [KEY_THRASH_MITIGATION] = {"tenant", "thrash_mitigation", &type_switch,
                               TENANT(thrash_mitigation)},
    [KEY_STRICT_BOUND] = {"tenant", "strict_bound", &type_switch, TENANT(strict_bound)},
    [KEY_EARLY_EVICTION] = {"tenant", "early_eviction", &type_early_eviction,
                            TENANT(early_eviction)},
    [KEY_OFFLOAD] = {"tenant", "offload", &type_offload, TENANT(offload.profile)},
    [KEY_OFFLOAD_RATIO] = {"tenant", "offload_ratio", &type_positive_percent,
                           TENANT(offload.ratio)},
    [KEY_OFFLOAD_MAX_STEP] = {"tenant", "offload_max_step", &type_positive_percent,
                              TENANT(offload.max_step)},
    [KEY_OFFLOAD_INTERVAL] = {"tenant", "offload_interval", &type_interval,
                              TENANT(offload.interval_us)},
    [KEY_OFFLOAD_PRESSURE] = {"tenant", "offload_pressure", &type_positive_percent,
                              TENANT(offload.pressure)},
};

const struct host_settings keys_host_defaults = {
    .move_rate = GIB,
    .headroom = {.kind = AMOUNT_PERCENT, .fraction = 0.01},
    .scan_cpu = 0.25,
    .clear_limit = GIB,
    .write_budget = UNLIMITED,
    .swap_reserve = 0.1,
    /* EF, AF41, AF31, AF21, AF11, CS1 and best effort, which switches already know. */
    .network = {.by_urgency = true, .dscp = {46, 34, 26, 18, 10, 8, 0}},
};

const struct tenant_settings config_tenant_defaults = {
    .lower_protection = {.kind = AMOUNT_BYTES},
    .upper_bound = {.kind = AMOUNT_MAX},
    .weight = 100,
    .thrash_mitigation = true,
    .early_eviction = EARLY_ADAPTIVE,
    /* TMO's production values, which `offload = on` puts to use. */
    .offload = {.ratio = 0.0005, .max_step = 0.01, .pressure = 0.001, .interval_us = 6 * SEC},
};

const struct offload_settings keys_aggressive_offload = {
    .profile = OFFLOAD_AGGRESSIVE,
    .ratio = 0.005,
    .max_step = 0.05,
    .pressure = 0.005,
    .interval_us = 2 * SEC,
};

const struct key *keys_find(const char *name)
{
    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if (strcasecmp(name, key->name) == 0)
            return key;
    return NULL;
}

const char *keys_find_section(const char *name)
{
    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if (strcasecmp(name, key->section) == 0)
            return key->section;
    return NULL;
}

#define LONGEST_NAME 31
#define FAR UINT64_MAX

/* Levenshtein's distance from what was typed to a known name, or FAR if they are not alike. */
static uint64_t distance(const char *typed, const char *known)
{
    size_t length = strnlen(known, LONGEST_NAME);
    uint64_t row[LONGEST_NAME + 1];

    for (size_t j = 0; j <= LONGEST_NAME; j++)
        row[j] = j;
    for (const char *at = typed; *at; at++) {
        uint64_t diagonal = row[0]++;

        for (size_t j = 1; j <= length; j++) {
            uint64_t replace = diagonal + (tolower((unsigned char)*at) != known[j - 1]);

            diagonal = row[j];
            row[j] = min_u64(replace, min_u64(row[j], row[j - 1]) + 1);
        }
    }
    /* Half of a name, such as "bound", is near however much it lacks. */
    if (row[length] <= (length + 1) / 2 || (strlen(typed) >= 3 && strcasestr(known, typed)))
        return row[length];
    return FAR;
}

const struct key *keys_nearest(const char *name, bool in_policy)
{
    const struct key *nearest = NULL;
    uint64_t least = FAR;

    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if (key_is_of_policy(key) == in_policy && distance(name, key->name) < least) {
            least = distance(name, key->name);
            nearest = key;
        }
    return nearest;
}

const char *keys_nearest_section(const char *name)
{
    const char *nearest = NULL;
    uint64_t least = FAR;

    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if (distance(name, key->section) < least) {
            least = distance(name, key->section);
            nearest = key->section;
        }
    return nearest;
}
