/* What the libFuzzer programs share. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "cleanup.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void require(int holds, const char *condition, int line)
{
    if (holds)
        return;
    fprintf(stderr, "line %d: %s does not hold\n", line, condition);
    abort();
}

#define REQUIRE(condition) require(!!(condition), #condition, __LINE__)

/* The input up to its first NUL, in a block of just that size so that ASan sees an overrun. */
static inline char *fuzz_string(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);

    REQUIRE(text);
    return text;
}
