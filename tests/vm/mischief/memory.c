/* The address is fixed, so that a move meant for a pid's last owner would find pages there. */
#include <fcntl.h>
#include <numaif.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include "arch.h"
#include "mischief.h"

#define BASE ((char *)0x200000000000)

static volatile uint64_t *page_at(uint64_t offset)
{
    return (volatile uint64_t *)(BASE + offset);
}

void memory_fill(uint64_t bytes)
{
    uint64_t pid = (uint64_t)getpid();

    if (mmap(BASE, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE,
             -1, 0) != BASE ||
        madvise(BASE, bytes, MADV_NOHUGEPAGE) < 0)
        err(1, "mmap");
    for (uint64_t offset = 0; offset < bytes; offset += PAGE)
        *page_at(offset) = offset << 22 | pid;
}

void memory_check(uint64_t bytes)
{
    uint64_t pid = (uint64_t)getpid();

    for (uint64_t offset = 0; offset < bytes; offset += PAGE)
        if (*page_at(offset) != (offset << 22 | pid))
            errx(1, "corrupt data at offset %ju", (uintmax_t)offset);
}

uint64_t memory_off_node(uint64_t bytes, int node)
{
    size_t count = bytes / PAGE;
    void **pages = must_allocate(count, sizeof(*pages));
    int *nodes = must_allocate(count, sizeof(*nodes));
    uint64_t off = 0;

    for (size_t i = 0; i < count; i++)
        pages[i] = BASE + i * PAGE;
    if (move_pages(0, count, pages, NULL, nodes, 0) < 0)
        err(1, "move_pages");
    for (size_t i = 0; i < count; i++)
        off += nodes[i] >= 0 && nodes[i] != node ? PAGE : 0;
    free(pages);
    free(nodes);
    return off;
}

void memory_reside(uint64_t bytes)
{
    memory_fill(bytes);
    while (!await_term(4 * SEC))
        memory_check(bytes / 4);
    memory_check(bytes);
    _exit(0);
}

/* A pipe holds what is kept, so that compaction cannot move it. */
void fragment(char **words)
{
    uint64_t bytes = number(words[0]) * MIB, stride = 256 * KIB;
    char *base = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    int ends[2];

    if (base == MAP_FAILED || madvise(base, bytes, MADV_NOHUGEPAGE) < 0 ||
        madvise(base, bytes, MADV_POPULATE_WRITE) < 0 || pipe(ends) < 0 ||
        fcntl(ends[1], F_SETPIPE_SZ, (int)(bytes / stride * PAGE_BYTES)) < 0)
        err(1, "taking memory");
    for (uint64_t at = 0; at < bytes; at += stride)
        if (vmsplice(ends[1], &(struct iovec){base + at, PAGE_BYTES}, 1, 0) < 0)
            err(1, "vmsplice");
    munmap(base, bytes);
    say_ready();
    await_end();
}

void fault(char **words)
{
    uint64_t bytes = number(words[0]) * KIB;

    say_ready();
    while (!await_term(0)) {
        memory_fill(bytes);
        munmap(BASE, bytes);
    }
}
