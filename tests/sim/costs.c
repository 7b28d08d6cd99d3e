#include "costs.h"

#include <err.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../support/median.h"
#include "kernel/host.h"

#define REGION_BYTES (512 * MIB)
#define REPEATS 5

struct region {
    char *start;
    enum page_size size;
    struct history *history;
    atomic_bool done;
};

static uint64_t page_bytes(const struct region *region)
{
    return region->size == PAGE_HUGE ? HUGE_BYTES : PAGE_BYTES;
}

static void write_all(struct region *region)
{
    for (uint64_t at = 0; at < REGION_BYTES; at += PAGE_BYTES)
        ((volatile char *)region->start)[at]++;
}

/* With a thread running on another CPU, each flush of the TLB has to interrupt that. */
static void *keep_running(void *argument)
{
    while (!((struct region *)argument)->done)
        ;
    return NULL;
}

/* BPF may not run here. Its walk copies whole tables, so a copy of scattered pages stands in. */
static void read_all(struct region *region)
{
    static uint64_t entries[TABLE_ENTRIES];
    static struct tally tally;

    tally_begin(&tally, region->history, (struct pass){PASS_SAMPLE, .since_us = SEC}, 1);
    for (uint64_t at = 0; at < REGION_BYTES; at += page_bytes(region)) {
        uint64_t pfn = at / PAGE_BYTES;

        if (at % HUGE_BYTES == 0)
            memcpy(entries, region->start + at, sizeof(entries));
        tally_page(&tally, region->history,
                   (struct sighting){pfn, page_bytes(region), region->size,
                                     .touched = (pfn + entries[pfn % TABLE_ENTRIES]) % 3});
    }
    tally_release(&tally);
}

static void clear_all(struct region *region)
{
    for (uint64_t at = 0; at < REGION_BYTES; at += HUGE_BYTES)
        if (madvise(region->start + at, HUGE_BYTES, MADV_COLD) < 0)
            err(1, "MADV_COLD");
}

static uint64_t time_us(void (*work)(struct region *), struct region *region)
{
    uint64_t start_us = host_thread_cpu_us();

    work(region);
    return host_thread_cpu_us() - start_us;
}

/* A move needs two nodes. A copy on write also takes a new frame, copies, remaps and flushes. */
static uint64_t time_copies_us(struct region *region)
{
    int ends[2];
    pid_t child = pipe(ends) < 0 ? -1 : fork();
    uint64_t us;

    if (child < 0)
        err(1, "fork");
    if (!child) {
        close(ends[1]);
        _exit(read(ends[0], &us, 1) < 0);
    }
    us = time_us(write_all, region);
    close(ends[0]);
    close(ends[1]);
    waitpid(child, NULL, 0);
    return us;
}

static uint64_t each_ns(uint64_t *us, const struct region *region)
{
    return median(us, REPEATS) * 1000 * page_bytes(region) / REGION_BYTES + 1;
}

static void measure_size(enum page_size size, struct model_costs *costs)
{
    char *mapping = mmap(NULL, REGION_BYTES + HUGE_BYTES, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct region region = {mapping + -(uint64_t)mapping % HUGE_BYTES, size,
                            .history = history_new()};
    uint64_t read_us[REPEATS], clear_us[REPEATS], move_us[REPEATS];
    pthread_t thread;

    if (mapping == MAP_FAILED || !region.history ||
        pthread_create(&thread, NULL, keep_running, &region) != 0)
        errx(1, "there is no memory to measure costs in");
    madvise(region.start, REGION_BYTES, size == PAGE_HUGE ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
    for (unsigned i = 0; i < REPEATS; i++) {
        write_all(&region);
        read_us[i] = time_us(read_all, &region);
        clear_us[i] = time_us(clear_all, &region);
        move_us[i] = size == PAGE_SMALL ? time_copies_us(&region) : 0;
    }
    costs->read_ns[size] = each_ns(read_us, &region);
    costs->clear_ns[size] = each_ns(clear_us, &region);
    if (size == PAGE_SMALL)
        costs->move_ns = each_ns(move_us, &region);

    region.done = true;
    pthread_join(thread, NULL);
    history_free(region.history);
    munmap(mapping, REGION_BYTES + HUGE_BYTES);
}

struct model_costs costs_measure(void)
{
    struct model_costs costs = {};

    measure_size(PAGE_SMALL, &costs);
    measure_size(PAGE_HUGE, &costs);
    return costs;
}
