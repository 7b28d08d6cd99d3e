#include "block.h"

#include <linux/kernel-page-flags.h>
#include <unistd.h>

#define ENTRY_PRESENT (UINT64_C(1) << 63)
#define ENTRY_SWAPPED (UINT64_C(1) << 62)
#define ENTRY_FRAME ((UINT64_C(1) << 55) - 1)

static bool read_words(int fd, uint64_t first, uint64_t *words, size_t count)
{
    size_t size = count * sizeof(*words);

    return pread(fd, words, size, (off_t)(first * sizeof(*words))) == (ssize_t)size;
}

bool block_read(int pagemap, uint64_t page, struct block *ret)
{
    return read_words(pagemap, page - page % BLOCK_PAGES, ret->entries, BLOCK_PAGES);
}

bool block_has(const struct block *block, uint64_t page)
{
    return block->entries[page % BLOCK_PAGES] & (ENTRY_PRESENT | ENTRY_SWAPPED);
}

bool block_is_huge(const struct block *block, int page_flags)
{
    uint64_t frame = block->entries[0] & ENTRY_FRAME, flags;

    /* Folios are aligned to their size, so the middle frame would be the head of a smaller one. */
    return block->entries[0] & ENTRY_PRESENT && frame % BLOCK_PAGES == 0 &&
           read_words(page_flags, frame + BLOCK_PAGES / 2, &flags, 1) &&
           flags >> KPF_COMPOUND_TAIL & 1;
}
