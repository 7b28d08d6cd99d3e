/* What `tierctl doctor` looks at beyond the requirements. Reading it needs no privilege. */
#pragma once

#include "parse.h"

struct survey {
    bool psi;
    bool lockdown_integrity;
    bool numa_balancing;
    uint64_t swap_bytes;

    uint32_t mixed_tier_nodes; /* have no CPU, yet share a kernel tier with nodes that have */
    unsigned dax_offline;      /* dax devices whose memory is not online as system RAM */
    char dax_name[32];         /* one of them */

    int numad_pid;   /* 0 where it does not run */
    int damon_pid;   /* of a kdamond thread */
    bool damon_stat; /* that is DAMON_STAT's, which only watches, and beside which no other runs */

    struct node_memory nodes[MAX_NODES];
};

/* Reads proc/ and sys/ below `root_fd`. A file that is missing reads as a feature that is. */
void survey_read(int root_fd, struct survey *ret);
