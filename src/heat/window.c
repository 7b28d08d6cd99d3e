#include "heat/window.h"

#include "units.h"

/* Entries. In a guest these cost little more than one, and are seldom all untouched by chance. */
#define LEAST_GROUP 16
/*
 * A tenant that needs the worker's CPU runs only in a sleep that outlasts the switch to it. Waits
 * that double from 20 us find that time, which is some microseconds natively and 100 or more
 * emulated.
 */
#define LEAST_EXTENSION_US 20
#define MOST_EXTENSIONS 6
#define SHORT_US MSEC /* about the scheduler's least slice */

bool window_is_short(const struct window *window)
{
    return window->length_us <= SHORT_US;
}

void window_open(struct window *window, uint64_t clear_us)
{
    /* The first page of a group waits for the last, which must not stretch its window by much. */
    uint64_t fitting = mul_div(window->entries, window->length_us / 2, clear_us + 1);

    window->next_entries = (unsigned)clamp_u64(fitting, LEAST_GROUP, UINT32_MAX);
    /* In a virtual machine, a flush of the TLB waits for a CPU that the host has taken away. */
    window->held_up = !window->by_process && clear_us > window->length_us + 2 * SHORT_US;
    window->wait_us = sub_sat(window->length_us,
                              window->by_process && window_is_short(window) ? 0 : clear_us / 2);
}

bool window_is_least(const struct window *window)
{
    return window->by_process && !window->wait_us;
}

enum window_step window_judge(struct window *window, uint64_t waited_us, struct window_count count)
{
    /* The scheduler may have let the tenant keep the CPU for a whole slice. */
    if (count.touched > count.pages / 2 &&
        (window->held_up || waited_us > 2 * window->wait_us + SHORT_US / 2))
        return WINDOW_DISCARD;
    if (count.touched || !window_is_short(window) || window->extensions == MOST_EXTENSIONS)
        return WINDOW_COUNT;
    window->wait_us = max_u64(window->length_us, LEAST_EXTENSION_US << window->extensions++);
    return WINDOW_EXTEND;
}
