#include "kernel/cache.h"

#include <linux/magic.h>
#include <string.h>

#include "kernel/walker.h"

#define LEAF_SLOTS 64

/* The frame of a slot of the xarray, given those before it in its leaf; or 0. */
static uint64_t slot_pfn(const struct probe_port *port, const __u64 *leaf, unsigned index)
{
    unsigned first = index;

    if ((leaf[0] & 7) == FILE_SLOT_SPANS)
        first = 0;
    else if ((leaf[index] & 3) == 2 && leaf[index] >> 2 < index)
        first = (unsigned)(leaf[index] >> 2); /* a later page of a large folio */
    if ((leaf[first] & 3) || leaf[first] < port->page_array)
        return 0;
    return (leaf[first] - port->page_array) / port->page_struct_bytes + index - first;
}

struct cache_read cache_read_run(const struct probe_port *port, struct cache_run run,
                                 __u64 *ret_entries)
{
    struct file_run *file = &port->scratch->file;
    struct cache_read read = {};

    memset(file, 0, sizeof(*file));
    file->inode = run.inode;
    file->index = run.offset / PAGE_BYTES;
    file->slot = run.slot;
    file->take = run.take;
    read.exists = walker_run(port->file_run_fd, 0) && file->magic != FUSE_SUPER_MAGIC;
    read.in_memory_only = file->magic == TMPFS_MAGIC;
    read.next_offset = read.exists ? file->next_index * PAGE_BYTES : 0;

    for (unsigned i = 0; i < TABLE_ENTRIES; i++) {
        uint64_t pfn = slot_pfn(port, &file->slots[i - i % LEAF_SLOTS], i % LEAF_SLOTS);
        bool marked = file->marks[i / 64] >> i % 64 & 1;

        ret_entries[i] = pfn ? pte_make(pfn, marked) : 0;
        read.has_pages |= pfn && read.exists;
    }
    return read;
}

size_t cache_take_news(const struct probe_port *port, unsigned slot, uint64_t *ret_inodes)
{
    size_t count = 0;

    for (unsigned i = 0; i < FILE_NEWS_A_TENANT; i++) {
        volatile struct read_file *file = &port->file_news->files[file_news_place(slot, i)];

        if (file->slot == slot && (ret_inodes[count] = file->inode)) {
            file->inode = 0;
            count++;
        }
    }
    return count;
}

void cache_find_files(const struct probe_port *port, unsigned count)
{
    if (walker_run(port->find_files_fd, count))
        return;
    while (count)
        port->scratch->frames[--count].pfn = 0;
}
