/* What tierd needs from the kernel. The daemon checks it, and `tierctl doctor` lists it. */
#pragma once

#include <stddef.h>

struct requirement {
    const char *name;
    /* NULL when met; else a static line with the cause and the remedy. */
    const char *(*check)(void);
};

/* In the order in which they are worth fixing. tierd does not start unless all are met. */
extern const struct requirement requirements[];
extern const size_t requirement_count;
