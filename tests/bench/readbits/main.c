/*
 * Times tierd's BPF read of a range's page-table entries against a read of /proc/PID/pagemap, up to
 * the point where the entries are in user space. Both are then checked to have found every page.
 *
 * readbits MIB  prints  "BPF_MICROSECONDS PAGEMAP_MICROSECONDS", the medians of several rounds.
 */
#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>

#include "../../support/median.h"
#include "cleanup.h"
#include "kernel/host.h"
#include "kernel/walker.h"
#include "units.h"

#define ROUNDS 21
#define PAGEMAP_PRESENT (UINT64_C(1) << 63)

static uint64_t count_bit(const __u64 *entries, size_t count, uint64_t bit)
{
    uint64_t set = 0;

    for (size_t i = 0; i < count; i++)
        set += (entries[i] & bit) != 0;
    return set;
}

/* Each returns the entries with its bit set, and adds the time in the kernel to *read_us. */
static uint64_t by_bpf(const struct probe_port *port, uint64_t start, uint64_t end,
                       uint64_t *read_us)
{
    const struct scratch *scratch = port->scratch;
    uint64_t set = 0, began = host_now_us();
    AUTO_CLOSE int fd = walker_open(port, getpid(), start, 1, 0);

    for (bool more = fd >= 0; more && scratch->cursor < end; began = host_now_us()) {
        more = walker_read(port, fd);
        *read_us += host_now_us() - began;
        for (const struct run *run = scratch->runs; run < scratch->runs + scratch->run_count; run++)
            if (run->address < end)
                set += count_bit(scratch->entries + run->first, run->count, PTE_ACCESSED);
    }
    return set;
}

static uint64_t by_pagemap(uint64_t start, uint64_t end, uint64_t *read_us)
{
    static __u64 entries[SCRATCH_ENTRIES];
    uint64_t set = 0, began = host_now_us();
    AUTO_CLOSE int fd = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);

    for (uint64_t page = start / PAGE_BYTES; page < end / PAGE_BYTES; began = host_now_us()) {
        size_t count = min_u64(SCRATCH_ENTRIES, end / PAGE_BYTES - page);

        if (pread(fd, entries, count * sizeof(*entries), (off_t)(page * sizeof(*entries))) <= 0)
            err(1, "pagemap");
        *read_us += host_now_us() - began;
        set += count_bit(entries, count, PAGEMAP_PRESENT);
        page += count;
    }
    return set;
}

int main(int argc, char **argv)
{
    uint64_t bytes = argc == 2 ? strtoull(argv[1], NULL, 10) * MIB : 0, start;
    uint64_t bpf_us[ROUNDS] = {}, pagemap_us[ROUNDS] = {};
    struct probes *probes;
    struct probe_port port;
    const char *why;
    char *memory;

    if (!bytes)
        errx(2, "usage: readbits MIB");
    if (probes_open(&probes, &why) < 0)
        errx(1, "%s", why);
    port = probes_claim_port(probes, 0);

    memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED || madvise(memory, bytes, MADV_NOHUGEPAGE) < 0)
        err(1, "mmap");
    for (uint64_t at = 0; at < bytes; at += PAGE_BYTES)
        memory[at] = 1;
    start = (uint64_t)memory;

    for (unsigned round = 0; round < ROUNDS; round++)
        if (by_bpf(&port, start, start + bytes, &bpf_us[round]) != bytes / PAGE_BYTES ||
            by_pagemap(start, start + bytes, &pagemap_us[round]) != bytes / PAGE_BYTES)
            errx(1, "a reader missed pages");
    printf("%" PRIu64 " %" PRIu64 "\n", median(bpf_us, ROUNDS), median(pagemap_us, ROUNDS));
    probes_close(probes);
    return 0;
}
