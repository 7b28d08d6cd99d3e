/* The keyword of each enumerator. Scripts and alerts depend on them. */
#include "report/figures.h"
#include "report/report.h"
#include "units.h"

#define KEYWORDS(set, metric_label, total)                                                         \
    _Static_assert(ARRAY_SIZE(set##_names) == (total), "an enumerator has no keyword");            \
    const struct keywords set##_keywords = {metric_label, total, set##_names}

static const char *const activity_names[] = {
    [ACTIVITY_SETTLED] = "settled",
    [ACTIVITY_MEASURING] = "measuring",
    [ACTIVITY_DEMOTE_BOUND] = "demote_bound",
    [ACTIVITY_DEMOTE_SHARE] = "demote_share",
    [ACTIVITY_PROMOTE_PROTECTION] = "promote_protection",
    [ACTIVITY_PROMOTE_SHARE] = "promote_share",
    [ACTIVITY_EXCHANGE] = "exchange",
    [ACTIVITY_FOLLOW] = "follow",
    [ACTIVITY_OFFLOAD] = "offload",
    [ACTIVITY_EVICT_EARLY] = "evict_early",
};
KEYWORDS(activity, "activity", ACTIVITY_COUNT);

static const char *const obstacle_names[] = {
    [OBSTACLE_NONE] = "none",
    [OBSTACLE_NO_MEMORY_CONTROLLER] = "no_memory_controller",
    [OBSTACLE_WORKER_BLOCKED] = "worker_blocked",
    [OBSTACLE_SLOW_FULL] = "slow_full",
    [OBSTACLE_CPUSET] = "cpuset",
    [OBSTACLE_UNMOVABLE] = "unmovable",
    [OBSTACLE_THRASHING] = "thrashing",
    [OBSTACLE_AT_BOUND] = "at_bound",
    [OBSTACLE_AT_SHARE] = "at_share",
    [OBSTACLE_PLACEMENT_OFF] = "placement_off",
};
KEYWORDS(obstacle, "obstacle", OBSTACLE_COUNT);

static const char *const offload_state_names[] = {
    [OFFLOAD_STATE_OFF] = "off",
    [OFFLOAD_STATE_ACTIVE] = "active",
    [OFFLOAD_STATE_PRESSURE] = "pressure",
    [OFFLOAD_STATE_NOTHING_COLD] = "nothing_cold",
    [OFFLOAD_STATE_MEMORY_MIN] = "memory_min",
    [OFFLOAD_STATE_NO_PSI] = "no_psi",
    [OFFLOAD_STATE_NO_SWAP] = "no_swap",
    [OFFLOAD_STATE_SWAP_FULL] = "swap_full",
    [OFFLOAD_STATE_SWAP_MAX] = "swap_max",
    [OFFLOAD_STATE_WRITE_BUDGET] = "write_budget",
};
KEYWORDS(offload_state, "state", OFFLOAD_STATE_COUNT);

static const char *const swap_backend_names[] = {
    [SWAP_NONE] = "none",
    [SWAP_DISK] = "disk",
    [SWAP_ZSWAP] = "zswap",
    [SWAP_ZRAM] = "zram",
};
KEYWORDS(swap_backend, "backend", SWAP_BACKEND_COUNT);

static const char *const tier_source_names[] = {
    [TIERS_NONE] = "none",
    [TIERS_KERNEL] = "kernel",
    [TIERS_CPULESS] = "cpuless",
    [TIERS_CONFIG] = "config",
};
KEYWORDS(tier_source, "source", TIER_SOURCE_COUNT);

static const char *const mover_names[] = {
    [MOVER_TIERD] = "tierd",
    [MOVER_RECLAIM] = "reclaim",
    [MOVER_BALANCING] = "balancing",
    [MOVER_OTHER] = "other",
};
KEYWORDS(mover, "mover", MOVER_COUNT);

static const char *const unmovable_names[] = {
    [UNMOVABLE_HUGETLB] = "hugetlb",
    [UNMOVABLE_PINNED] = "pinned",
    [UNMOVABLE_KERNEL] = "kernel",
    [UNMOVABLE_MBIND] = "mbind",
};
KEYWORDS(unmovable, "kind", UNMOVABLE_COUNT);

static const char *const feature_names[] = {
    [FEATURE_USAGE] = "usage",
    [FEATURE_FRAMES] = "frames",
    [FEATURE_HEAT] = "heat",
    [FEATURE_FLUSHES] = "flushes",
    [FEATURE_CACHE_HEAT] = "cache_heat",
    [FEATURE_MOVES] = "moves",
    [FEATURE_MOVERS] = "movers",
    [FEATURE_PLACEMENT] = "placement",
    [FEATURE_GROWTH] = "growth",
    [FEATURE_STRICT_BOUND] = "strict_bound",
    [FEATURE_STALLS] = "stalls",
    [FEATURE_KSWAPD] = "kswapd",
    [FEATURE_REFAULTS] = "refaults",
    [FEATURE_CGROUP_EVENTS] = "cgroup_events",
};
KEYWORDS(feature, "feature", FEATURE_COUNT);

static const char *const feature_state_names[] = {
    [FEATURE_ON] = "on",
    [FEATURE_NO_HOOK] = "no_hook",
    [FEATURE_REFUSED] = "refused",
    [FEATURE_NO_SYMBOLS] = "no_symbols",
    [FEATURE_UNTESTED] = "untested",
    [FEATURE_WRONG_READING] = "wrong_reading",
    [FEATURE_NEEDS_ANOTHER] = "needs_another",
};
KEYWORDS(feature_state, "state", FEATURE_STATE_COUNT);

static const char *const amount_names[] = {
    [AMOUNT_BYTES] = "bytes",
    [AMOUNT_PERCENT] = "percent",
    [AMOUNT_AUTO] = "auto",
    [AMOUNT_MAX] = "max",
};
KEYWORDS(amount, "kind", AMOUNT_MAX + 1);

static const char *const offload_profile_names[] = {
    [OFFLOAD_OFF] = "off",
    [OFFLOAD_ON] = "on",
    [OFFLOAD_AGGRESSIVE] = "aggressive",
};
KEYWORDS(offload_profile, "profile", OFFLOAD_AGGRESSIVE + 1);

static const char *const early_eviction_names[] = {
    [EARLY_ADAPTIVE] = "adaptive",
    [EARLY_FIXED] = "fixed",
    [EARLY_OFF] = "off",
};
KEYWORDS(early_eviction, "mode", EARLY_OFF + 1);

const char *keyword(const struct keywords *keywords, unsigned value)
{
    return value < keywords->count ? keywords->names[value] : "unknown";
}

const char *report_activity_name(enum activity activity)
{
    return keyword(&activity_keywords, activity);
}

const char *report_obstacle_name(enum obstacle obstacle)
{
    return keyword(&obstacle_keywords, obstacle);
}

const char *report_offload_state_name(enum offload_state state)
{
    return keyword(&offload_state_keywords, state);
}

const char *report_swap_backend_name(enum swap_backend backend)
{
    return keyword(&swap_backend_keywords, backend);
}

const char *report_tier_source_name(enum tier_source source)
{
    return keyword(&tier_source_keywords, source);
}

const char *report_mover_name(enum mover mover)
{
    return keyword(&mover_keywords, mover);
}

const char *report_unmovable_name(enum unmovable kind)
{
    return keyword(&unmovable_keywords, kind);
}

const char *report_feature_name(enum feature feature)
{
    return keyword(&feature_keywords, feature);
}
