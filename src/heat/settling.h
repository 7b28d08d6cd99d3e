/*
 * Whether a process has settled on one socket, so that its hot pages should follow it. It goes by
 * the CPU time of the threads that are on each node.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "capacity.h"

/* Zero to start. */
struct settling {
    uint32_t ticks[MAX_NODES]; /* at the last look that counted */
    uint64_t since_us;         /* it has run on `node` */
    unsigned node;             /* where it ran most, by that look */
    unsigned looks;            /* in a row that have found nearly all of it there */
    unsigned restless;         /* times that it has left a node since it last settled */
    unsigned stays;            /* times that it has settled, each soon after the last */
    bool settled;
};

/* `ticks` is all the CPU time so far of the threads that last ran on each node. */
void settling_look(struct settling *settling, const uint32_t ticks[MAX_NODES], uint64_t now_us);

/* Whether a few more looks, close together, may find it settled. */
bool settling_is_near(const struct settling *settling);
