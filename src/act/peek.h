/* Takes a scan's glimpses: clears a group of accessed bits, waits, and reads them again. */
#pragma once

#include "act/sweep.h"
#include "kernel/priority.h"

/* Judgements: enough that a server's processes share one wait, and few enough descriptors. */
#define PEEK_PROCESSES 32

/* The pages that wait for a glimpse. It lasts for one slice. */
struct peek {
    struct sweep *sweep;
    struct shelf waiting[PAGE_SIZES];
    struct peek_process {
        pid_t pid;
        int pid_fd;
        struct bulk_clear bulk;
    } processes[PEEK_PROCESSES];
    unsigned process_count;
    unsigned round;
    struct priority priority; /* to go back to, if it has been raised */
};

/* The number that a shelved run needs for the process of this batch. */
uint8_t peek_meet_process(struct peek *peek, pid_t pid);

/* Takes over the runs on `shelf`, and the clearing that reaches them, at the end of a process. */
void peek_add_stubborn(struct peek *peek, pid_t pid, struct shelf *shelf, enum page_size size,
                       struct bulk_clear bulk);

/* At the end of a pass that began with an ageing: glimpses the pages on `shelf`, and empties it. */
void peek_take_aged(struct peek *peek, struct shelf *shelf, enum page_size size);

/* Between batches: takes the glimpses that have enough pages. That spoils the scratch runs. */
void peek_take_due(struct peek *peek);

/* Takes all the rest, and releases it. */
void peek_finish(struct peek *peek);
