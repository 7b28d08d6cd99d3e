#include "kernel/truth.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/kernel-page-flags.h>
#include <numaif.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "arch.h"
#include "cleanup.h"

#define PAGEMAP_PRESENT (1ULL << 63)
#define PAGEMAP_PFN ((1ULL << 55) - 1)

static int read_words(const char *path, uint64_t index, size_t count, uint64_t *ret_words)
{
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);

    return fd < 0 || pread(fd, ret_words, count * sizeof(*ret_words),
                           (off_t)(index * sizeof(*ret_words))) < 0
               ? -errno
               : 0;
}

static int find_folio(struct truth *truth)
{
    uint64_t flags[TABLE_ENTRIES] = {}, first = truth->pfn % TABLE_ENTRIES, end = first + 1;
    uint64_t base = truth->pfn - first;
    int r = read_words("/proc/kpageflags", base, TABLE_ENTRIES, flags);

    while (first && (flags[first] >> KPF_COMPOUND_TAIL & 1))
        first--;
    while (end < TABLE_ENTRIES && (flags[end] >> KPF_COMPOUND_TAIL & 1))
        end++;
    truth->first_pfn = base + first;
    truth->pages = end - first;
    return r;
}

int truth_of(const void *address, struct truth *ret)
{
    uint64_t entry = 0;
    int node = -1, r = read_words("/proc/self/pagemap", (uintptr_t)address / PAGE_BYTES, 1, &entry);

    *ret = (struct truth){.pfn = entry & PAGEMAP_PFN};
    if (r < 0 || !(entry & PAGEMAP_PRESENT) || !ret->pfn)
        return r < 0 ? r : -ENODATA;
    if (move_pages(0, 1, (void **)&address, NULL, &node, 0) < 0 || node < 0)
        return node < -1 ? node : -errno;
    ret->node = (uint64_t)node;
    r = find_folio(ret);
    return r < 0 ? r : read_words("/proc/kpagecgroup", ret->first_pfn, 1, &ret->cgroup_id);
}

unsigned truth_top_shift(void)
{
    unsigned shift = PGD5_BITS;

    /* An address past the end of the space gives ENOMEM. ThreadSanitizer's mmap() would not ask. */
    for (; shift > PUD_BITS; shift -= TABLE_BITS) {
        long mapped = syscall(SYS_mmap, 1ULL << shift, PAGE_BYTES, PROT_NONE,
                              MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0UL);

        if (mapped != -1)
            syscall(SYS_munmap, mapped, PAGE_BYTES);
        if (mapped != -1 || errno == EEXIST)
            break;
    }
    return shift;
}
