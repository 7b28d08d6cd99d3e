/* What tierd needs from the kernel. The daemon checks it, and `tierctl doctor` lists it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define REQUIREMENT_TEXT_BYTES 128

struct requirement {
    const char *name;
    /* NULL when met, with what it found in `ret_found`; else a static line with cause and remedy.
     */
    const char *(*check)(char ret_found[REQUIREMENT_TEXT_BYTES]);
    bool is_vital; /* tierd does not start without it; the others cost it features */
};

/* In the order in which they are worth fixing. */
extern const struct requirement requirements[];
extern const size_t requirement_count;
