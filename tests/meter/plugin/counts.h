/* The table of misses by page. All CPUs add to it at once, with no lock. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "../protocol.h"

struct counts {
    struct page_count *slots;
    size_t size; /* a power of two */
    uint64_t lost_misses;
};

/* Makes room for this many pages. False if there is no memory. */
bool counts_init(struct counts *counts, uint64_t pages);

void counts_clear(struct counts *counts);
void counts_add(struct counts *counts, uint64_t page, bool odd_slice, bool slow);

/* Writes the file that protocol.h describes. False, with errno set, if that fails. */
bool counts_save(const struct counts *counts, const char *path);
