/* States in words, for the log and for `tierctl explain`. */
#include <stdio.h>

#include "report/report.h"

const char *report_activity_text(enum activity activity)
{
    switch (activity) {
    case ACTIVITY_SETTLED:
        return "nothing, as no move would improve its placement";
    case ACTIVITY_MEASURING:
        return "measuring, as the heat of its pages is not known yet";
    case ACTIVITY_DEMOTE_BOUND:
        return "demoting its coldest pages, as it is over or near its upper bound";
    case ACTIVITY_DEMOTE_SHARE:
        return "demoting its coldest pages, as local memory is contended and it is over its share";
    case ACTIVITY_PROMOTE_PROTECTION:
        return "promoting, as it is under its protection and has pages on the slow tier";
    case ACTIVITY_PROMOTE_SHARE:
        return "promoting, as it uses pages on the slow tier and has room in its share";
    case ACTIVITY_EXCHANGE:
        return "exchanging its cold local pages for its hot slow ones";
    case ACTIVITY_FOLLOW:
        return "moving hot pages to the socket that their process has settled on";
    case ACTIVITY_OFFLOAD:
        return "offloading cold memory, as its pressure is under the threshold";
    case ACTIVITY_EVICT_EARLY:
        return "reclaiming early, as it is growing towards memory.high or memory.max";
    case ACTIVITY_COUNT:
        break;
    }
    return "unknown";
}

const char *report_obstacle_text(enum obstacle obstacle)
{
    switch (obstacle) {
    case OBSTACLE_NONE:
        return "nothing";
    case OBSTACLE_NO_MEMORY_CONTROLLER:
        return "it has no memory controller; write +memory to its parent's cgroup.subtree_control";
    case OBSTACLE_WORKER_BLOCKED:
        return "a call into its address space has not returned; look for a process in state D";
    case OBSTACLE_SLOW_FULL:
        return "no slow node has room; turn on offload or add slow memory";
    case OBSTACLE_CPUSET:
        return "its cpuset.mems leaves out the node that its pages should go to; add that node";
    case OBSTACLE_UNMOVABLE:
        return "what is left to move is hugetlb, pinned, kernel or mbind memory, which cannot move";
    case OBSTACLE_THRASHING:
        return "promotion is slowed, as promoted pages are soon demoted again; give it more local "
               "memory or set thrash_mitigation = off";
    case OBSTACLE_AT_BOUND:
        return "hot pages stay slow, as it is at its upper bound; raise upper_bound";
    case OBSTACLE_AT_SHARE:
        return "hot pages stay slow, as it has its whole share; raise lower_protection or weight";
    case OBSTACLE_PLACEMENT_OFF:
        return "placement is off on this host, and left to the kernel; 'tierctl status' says why";
    case OBSTACLE_COUNT:
        break;
    }
    return "unknown";
}

const char *report_offload_state_text(enum offload_state state)
{
    switch (state) {
    case OFFLOAD_STATE_OFF:
        return "off; set offload = on to move cold memory out";
    case OFFLOAD_STATE_ACTIVE:
        return "active, as pressure is under the threshold";
    case OFFLOAD_STATE_PRESSURE:
        return "paused, as pressure is at or over the threshold";
    case OFFLOAD_STATE_NOTHING_COLD:
        return "paused, as all the memory that is left is in use";
    case OFFLOAD_STATE_MEMORY_MIN:
        return "paused, as usage is down to memory.min; lower it to offload more";
    case OFFLOAD_STATE_NO_PSI:
        return "stopped, as the kernel gives no pressure figures; boot with psi=1";
    case OFFLOAD_STATE_NO_SWAP:
        return "file cache only, as there is no swap; add zram or a swap device";
    case OFFLOAD_STATE_SWAP_FULL:
        return "file cache only, as free swap is down to swap_reserve; add swap";
    case OFFLOAD_STATE_SWAP_MAX:
        return "file cache only, as memory.swap.max is reached; raise it to offload more";
    case OFFLOAD_STATE_WRITE_BUDGET:
        return "file cache only, as write_budget is spent for now; raise it or use zram";
    case OFFLOAD_STATE_COUNT:
        break;
    }
    return "unknown";
}

static const char *feature_loss(enum feature feature)
{
    static const char *const losses[FEATURE_COUNT] = {
        [FEATURE_USAGE] = "each tenant's files are read, which costs more",
        [FEATURE_FRAMES] = "tierd cannot tell whose a page is",
        [FEATURE_HEAT] = "offload goes by pressure alone, through memory.reclaim",
        [FEATURE_FLUSHES] = "a few busy pages that are shared or locked may look idle",
        [FEATURE_CACHE_HEAT] = "cache that is used through read() counts as idle",
        [FEATURE_MOVES] = "promotions and demotions are not counted",
        [FEATURE_MOVERS] = "the kernel's own moves count as 'other'",
        [FEATURE_PLACEMENT] = "the kernel places pages, with no protections or bounds",
        [FEATURE_GROWTH] = "a burst is noticed up to 2 s later",
        [FEATURE_STRICT_BOUND] = "no allocation is held back",
        [FEATURE_STALLS] = "time blocked in reclaim is not counted, and raises no urgency",
        [FEATURE_KSWAPD] = "kswapd's wake-ups are not counted",
        [FEATURE_REFAULTS] = "refaults are not counted, and do not hold early eviction back",
        [FEATURE_CGROUP_EVENTS] = "a new cgroup waits up to 4 s for its policy",
    };

    return losses[feature];
}

static struct feature_detail feature_cause(const struct features *features, enum feature feature)
{
    static const char *const causes[FEATURE_STATE_COUNT] = {
        [FEATURE_ON] = "it is on",
        [FEATURE_NO_HOOK] = "this kernel lacks its hook, or forbids it; see kernels.md",
        [FEATURE_REFUSED] = "this kernel rejects its BPF program; TIERD_BPF_DEBUG=1 shows why",
        [FEATURE_NO_SYMBOLS] = "it needs CONFIG_KALLSYMS_ALL, and kernel.kptr_restrict under 2",
        [FEATURE_UNTESTED] = "it could not be tested; that needs CONFIG_PROC_PAGE_MONITOR",
        [FEATURE_WRONG_READING] = "its reading is wrong on this kernel; look for a newer tierd",
    };
    struct feature_detail cause = {};

    if (features->state[feature] != FEATURE_NEEDS_ANOTHER) {
        snprintf(cause.text, sizeof(cause.text), "%s", causes[features->state[feature]]);
        return cause;
    }
    for (enum feature other = 0; other < feature; other++)
        if ((feature_needs(feature) >> other & 1) && !features_have(features, other))
            snprintf(cause.text, sizeof(cause.text), "it needs %s", report_feature_name(other));
    return cause;
}

struct feature_notice report_feature_off(const struct features *features, enum feature feature,
                                         const char *gap, const char *detail)
{
    struct feature_notice notice;

    snprintf(notice.text, sizeof(notice.text), "%s is off, so %s:%s%s%s%s%s",
             report_feature_name(feature), feature_loss(feature), gap,
             feature_cause(features, feature).text, *detail ? " (" : "", detail,
             *detail ? ")" : "");
    return notice;
}
