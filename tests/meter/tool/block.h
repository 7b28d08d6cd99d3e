/* What a process has mapped in one aligned 2 MiB of its address space. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define BLOCK_PAGES 512

struct block {
    uint64_t entries[BLOCK_PAGES];
};

/* Reads the block around `page` from a process's open pagemap. False if the process is gone. */
bool block_read(int pagemap, uint64_t page, struct block *ret);

/* Whether the page has data, in memory, in swap or on its way to another frame. */
bool block_has(const struct block *block, uint64_t page);

/* Whether it is one huge page. Takes an open /proc/kpageflags. */
bool block_is_huge(const struct block *block, int page_flags);
