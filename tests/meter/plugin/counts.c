#include "counts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../support/random.h"

#define RUN_BITS 9 /* neighbouring pages get neighbouring slots, to spare the host's own cache */
#define MAX_PROBES 64

bool counts_init(struct counts *counts, uint64_t pages)
{
    for (counts->size = 1; counts->size < 2 * pages;)
        counts->size *= 2;
    counts->slots = calloc(counts->size, sizeof(*counts->slots));
    return counts->slots;
}

void counts_clear(struct counts *counts)
{
    memset(counts->slots, 0, counts->size * sizeof(*counts->slots));
    counts->lost_misses = 0;
}

/* No program can map page 0, so that marks a free slot. */
static struct page_count *find_slot(struct counts *counts, uint64_t page)
{
    uint64_t state = page >> RUN_BITS;

    for (int probe = 0; probe < MAX_PROBES; probe++) {
        struct page_count *slot = &counts->slots[(random_next(&state) + page) & (counts->size - 1)];
        uint64_t owner = __atomic_load_n(&slot->page, __ATOMIC_RELAXED);

        if (!owner)
            owner = __sync_val_compare_and_swap(&slot->page, 0, page);
        if (!owner || owner == page)
            return slot;
    }
    return NULL;
}

void counts_add(struct counts *counts, uint64_t page, bool odd_slice, bool slow)
{
    struct page_count *slot = find_slot(counts, page);

    if (!slot) {
        __atomic_fetch_add(&counts->lost_misses, 1, __ATOMIC_RELAXED);
        return;
    }
    __atomic_fetch_add(&slot->misses[odd_slice], 1, __ATOMIC_RELAXED);
    if (slow)
        __atomic_fetch_add(&slot->slow_misses, 1, __ATOMIC_RELAXED);
}

static int by_address(const void *first, const void *second)
{
    const struct page_count *a = first, *b = second;

    return (a->page > b->page) - (a->page < b->page);
}

static bool write_file(const char *path, struct counts_header header,
                       const struct page_count *pages)
{
    FILE *file = fopen(path, "we");
    bool written;

    if (!file)
        return false;
    written = fwrite(&header, sizeof(header), 1, file) == 1 &&
              fwrite(pages, sizeof(*pages), header.pages, file) == header.pages;
    return fclose(file) == 0 && written;
}

bool counts_save(const struct counts *counts, const char *path)
{
    struct counts_header header = {.lost_misses = counts->lost_misses};
    struct page_count *pages = calloc(counts->size, sizeof(*pages));
    bool written;

    if (!pages)
        return false;
    for (size_t i = 0; i < counts->size; i++)
        if (counts->slots[i].page)
            pages[header.pages++] = counts->slots[i];
    qsort(pages, header.pages, sizeof(*pages), by_address);
    written = write_file(path, header, pages);
    free(pages);
    return written;
}
