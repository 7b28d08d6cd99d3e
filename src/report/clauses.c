/* States in words, for the log and for `tierctl explain`. */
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
