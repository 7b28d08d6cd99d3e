/* Who moved a page between tiers. BPF counts by it, and status reports by it. */
#pragma once

enum mover {
    MOVER_TIERD,
    MOVER_RECLAIM,   /* kswapd, direct and cgroup reclaim */
    MOVER_BALANCING, /* NUMA balancing */
    MOVER_OTHER,     /* another program's move_pages, DAMON, memory going offline */
    MOVER_COUNT,
};
