/*
 * The timing of one glimpse. A window counts only while the tenant runs, which a worker must guess.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The caller sets the first three. */
struct window {
    uint64_t length_us;
    unsigned entries;      /* in the group */
    bool by_process;       /* cleared all at once */
    unsigned next_entries; /* that the next group should have */
    uint64_t wait_us;      /* before the bits are read; 0 for not at all */
    unsigned extensions;
    bool held_up; /* its clearing outlasted it by far */
};

enum window_step {
    WINDOW_COUNT,
    WINDOW_EXTEND, /* wait and read again */
    WINDOW_DISCARD,
};

/* Whether it is shorter than the slice that the scheduler may give the tenant. */
bool window_is_short(const struct window *window);

/* The group has been cleared, which took `clear_us`. */
void window_open(struct window *window, uint64_t clear_us);

/* Once it is open: whether the clearing of a process takes all of it, so none can be shorter. */
bool window_is_least(const struct window *window);

struct window_count {
    unsigned pages, touched;
};

/* The bits have been read, `waited_us` after the wait began. */
enum window_step window_judge(struct window *window, uint64_t waited_us, struct window_count count);
