/* Takes the pages of a scan's batches into its tally, and has their accessed bits cleared. */
#pragma once

#include "act/peek.h"
#include "act/ranges.h"

/* It lasts for one slice. */
struct sight {
    struct sweep *sweep;
    struct scan_progress *pass;
    struct peek *peek;
    struct ranges to_clear;

    /* Of this batch. */
    pid_t pid;
    bool is_thread;
    int home, settled_on;
};

void sight_batch(struct sight *sight, const struct owner *owner);
