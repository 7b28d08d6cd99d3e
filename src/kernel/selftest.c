#include "kernel/selftest.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <inttypes.h>
#include <numaif.h>
#include <stdarg.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "cleanup.h"
#include "kernel/pages.h"
#include "kernel/truth.h"
#include "kernel/walker.h"
#include "nodes.h"
#include "units.h"

#define TRIES 3         /* a page can be moved, or its accessed bit cleared, between two readings */
#define SMALL_PAGES 64U /* at least one for each node */
#define AREA_BYTES (3 * HUGE_BYTES)

struct trial {
    const struct probe_port *port;
    char *huge;  /* one huge page, if the kernel gives one */
    char *small; /* SMALL_PAGES of them; page N is on node N, if that takes it */
    uint32_t nodes;
    struct feature_detail detail;
};

__attribute__((format(printf, 3, 4))) static enum feature_state
conclude(struct trial *trial, enum feature_state state, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(trial->detail.text, sizeof(trial->detail.text), format, arguments);
    va_end(arguments);
    return state;
}

static enum feature_state no_truth(struct trial *trial, int error)
{
    return conclude(trial, FEATURE_UNTESTED, "/proc/self/pagemap and /proc/kpage*: %s",
                    strerror(-error));
}

void selftest_locate(struct support *support, int program_fd)
{
    AUTO_CLOSE int fd = memfd_create("tierd", MFD_CLOEXEC);
    char *page = fd >= 0 && write(fd, "", 1) == 1
                     ? mmap(NULL, PAGE_BYTES, PROT_READ, MAP_SHARED | MAP_POPULATE, fd, 0)
                     : MAP_FAILED;
    struct truth before = {}, after = {};
    int r = page == MAP_FAILED ? -errno : 0;

    for (unsigned tries = 0; r == 0 && tries < TRIES && (!tries || before.pfn != after.pfn);
         tries++) {
        uint64_t arguments[2] = {(uint64_t)fd};
        LIBBPF_OPTS(bpf_test_run_opts, options, .ctx_in = arguments,
                    .ctx_size_in = sizeof(arguments));

        r = truth_of(page, &before);
        arguments[1] = before.pfn;
        if (r == 0 && (bpf_prog_test_run_opts(program_fd, &options) < 0 || options.retval))
            support_note(support, FEATURE_FRAMES, FEATURE_WRONG_READING,
                         "a file's page is not in its cache");
        r = r ?: truth_of(page, &after);
    }
    if (r < 0)
        support_note(support, FEATURE_FRAMES, FEATURE_UNTESTED, "its own page: %s", strerror(-r));
    if (page != MAP_FAILED)
        munmap(page, PAGE_BYTES);
}

static enum feature_state check_frame(struct trial *trial, const char *address,
                                      struct truth *ret_truth)
{
    struct scratch *scratch = trial->port->scratch;
    struct frame *frame = scratch->frames;
    int r = truth_of(address, ret_truth);

    if (r < 0)
        return no_truth(trial, r);
    frame->pfn = ret_truth->pfn;
    scratch->cgroup_id = 0;
    scratch->asks_cgroup = true;
    walker_describe(trial->port, 1);
    scratch->asks_cgroup = false;
    if (scratch->cgroup_id != ret_truth->cgroup_id)
        return conclude(trial, FEATURE_WRONG_READING, "read cgroup %llu for a page of %" PRIu64,
                        scratch->cgroup_id, ret_truth->cgroup_id);
    if (frame->node != ret_truth->node)
        return conclude(trial, FEATURE_WRONG_READING, "read node %u for a page on %" PRIu64,
                        frame->node, ret_truth->node);
    if (frame->pfn != ret_truth->first_pfn || frame->pages != ret_truth->pages)
        return conclude(trial, FEATURE_WRONG_READING,
                        "read %u pages from frame %llu for %" PRIu64 " from %" PRIu64, frame->pages,
                        frame->pfn, ret_truth->pages, ret_truth->first_pfn);
    if ((frame->flags & (FRAME_MAPPED | FRAME_SHARED | FRAME_PINNED)) != FRAME_MAPPED)
        return conclude(trial, FEATURE_WRONG_READING, "read flags %#x for a private page",
                        frame->flags);
    return FEATURE_ON;
}

static enum feature_state check_frames(struct trial *trial)
{
    struct truth truth;
    enum feature_state state = FEATURE_ON;
    uint32_t nodes = 0;

    FOR_EACH_NODE (node, trial->nodes | 1) {
        state = state ?: check_frame(trial, trial->small + node * PAGE_BYTES, &truth);
        nodes |= state ? 0 : node_bit(truth.node % MAX_NODES);
    }
    state = state ?: check_frame(trial, trial->huge + HUGE_BYTES / 2, &truth);
    return state
               ?: conclude(trial, FEATURE_ON,
                           "right for pages on %d node(s), of cgroup %" PRIu64
                           ", in folios of up to %" PRIu64,
                           __builtin_popcount(nodes), truth.cgroup_id, truth.pages);
}

/* The entry that the last walk found for an address, as that of a small page; or 0. */
static uint64_t entry_at(const struct probe_port *port, const char *address)
{
    const struct scratch *scratch = port->scratch;

    for (const struct run *run = scratch->runs; run < scratch->runs + scratch->run_count; run++) {
        uint64_t page = ((uintptr_t)address - run->address) / PAGE_BYTES, entry;
        bool huge = run->flags & RUN_HUGE;

        if (page >= (huge ? TABLE_ENTRIES : run->count))
            continue;
        entry = scratch->entries[run->first + (huge ? 0 : page)];
        page = huge ? page + pte_pfn(entry, port->address_mask) / TABLE_ENTRIES * TABLE_ENTRIES
                    : pte_pfn(entry, port->address_mask);
        return pte_make(page, !!(entry & PTE_ACCESSED));
    }
    return 0;
}

static enum feature_state check_entry(struct trial *trial, const char *address)
{
    uint64_t pfn = pte_pfn(entry_at(trial->port, address), PTE_ADDRESS);
    struct truth truth;
    int r = truth_of(address, &truth);

    if (r < 0)
        return no_truth(trial, r);
    return pfn == truth.pfn
               ? FEATURE_ON
               : conclude(trial, FEATURE_WRONG_READING,
                          "read frame %" PRIu64 " for a page in %" PRIu64, pfn, truth.pfn);
}

/* Clears the accessed bits as a scan does, and touches half of the pages. */
static enum feature_state check_tables(struct trial *trial)
{
    AUTO_CLOSE int pid_fd = pages_open_process(getpid());
    AUTO_CLOSE int fd = walker_open(trial->port, getpid(), (uintptr_t)trial->huge, 1, 0);
    enum feature_state state = FEATURE_ON;
    unsigned set[2] = {};

    if (fd < 0)
        return conclude(trial, FEATURE_NO_HOOK, "iter/task_vma: %s", strerror(-fd));
    pages_advise(pid_fd, &(struct iovec){trial->small, SMALL_PAGES * PAGE_BYTES}, 1, MADV_COLD);
    for (unsigned i = SMALL_PAGES / 2; i < SMALL_PAGES; i++)
        *(volatile char *)(trial->small + i * PAGE_BYTES) = 2;
    walker_read(trial->port, fd);
    for (unsigned i = 0; i < SMALL_PAGES; i++) {
        const char *address = trial->small + i * PAGE_BYTES;

        set[i >= SMALL_PAGES / 2] += !!(entry_at(trial->port, address) & PTE_ACCESSED);
        state = state ?: check_entry(trial, address);
    }
    state = state ?: check_entry(trial, trial->huge + HUGE_BYTES / 2);
    /* A processor may set a bit as it prefetches, and DAMON may clear one. */
    return state
               ?: conclude(trial,
                           set[false] <= SMALL_PAGES / 8 && set[true] >= SMALL_PAGES * 3 / 8
                               ? FEATURE_ON
                               : FEATURE_WRONG_READING,
                           "frames are right, and of %u pages each, %u touched and %u untouched "
                           "ones show as used",
                           SMALL_PAGES / 2, set[true], set[false]);
}

static enum feature_state check_move(struct trial *trial)
{
    struct scratch *scratch = trial->port->scratch;
    struct truth before, after;
    int r = truth_of(trial->small, &before);

    scratch->migration_count = 0;
    FOR_EACH_NODE (node, r < 0 ? 0 : trial->nodes & ~node_bit(before.node % MAX_NODES)) {
        enum page_fate fate;

        if (pages_move(0, &(void *){trial->small}, 1, node, &fate) < 0 || fate != PAGE_ARRIVED ||
            (r = truth_of(trial->small, &after)) < 0)
            continue;
        if (!scratch->migration_count)
            return conclude(trial, FEATURE_NO_HOOK, "a page moved, and the hook did not run");
        return conclude(trial,
                        scratch->migrations[0].from_pfn == before.pfn &&
                                scratch->migrations[0].to_pfn == after.pfn
                            ? FEATURE_ON
                            : FEATURE_WRONG_READING,
                        "read frames %llu to %llu for a move from %" PRIu64 " to %" PRIu64,
                        scratch->migrations[0].from_pfn, scratch->migrations[0].to_pfn, before.pfn,
                        after.pfn);
    }
    return r < 0 ? no_truth(trial, r)
                 : conclude(trial, FEATURE_ON, "attached; no other node took a page to test it");
}

static void fill(struct trial *trial)
{
    int no_huge_pages = prctl(PR_GET_THP_DISABLE, 0, 0, 0, 0);

    prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0);
    madvise(trial->huge, HUGE_BYTES, MADV_HUGEPAGE);
    trial->huge[HUGE_BYTES / 2] = 1;
    prctl(PR_SET_THP_DISABLE, no_huge_pages > 0, 0, 0, 0);

    madvise(trial->small, SMALL_PAGES * PAGE_BYTES, MADV_NOHUGEPAGE);
    FOR_EACH_NODE (node, trial->nodes)
        mbind(trial->small + node * PAGE_BYTES, PAGE_BYTES, MPOL_PREFERRED,
              &(unsigned long){1UL << node}, MAX_NODES + 1, 0);
    memset(trial->small, 1, SMALL_PAGES * PAGE_BYTES);
    /* Advice passes over a new page until its CPU has put it on a list, which this makes all do. */
    move_pages(0, 0, NULL, &(int){0}, NULL, 0);
}

void selftest_run(struct support *support, const struct probe_port *port, uint32_t nodes)
{
    static const struct {
        enum feature feature;
        enum feature_state (*check)(struct trial *);
    } checks[] = {
        {FEATURE_FRAMES, check_frames},
        {FEATURE_HEAT, check_tables},
        {FEATURE_MOVES, check_move},
    };
    char *area = mmap(NULL, AREA_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct trial trial = {port, .nodes = nodes};

    if (area == MAP_FAILED) {
        support_note(support, FEATURE_FRAMES, FEATURE_UNTESTED, "mmap: %s", strerror(errno));
        return;
    }
    trial.huge = area + -(uintptr_t)area % HUGE_BYTES;
    trial.small = trial.huge + HUGE_BYTES;
    for (size_t i = 0; i < ARRAY_SIZE(checks); i++) {
        enum feature_state state = FEATURE_UNTESTED;

        if (!features_have(&support->features, checks[i].feature))
            continue;
        for (unsigned tries = 0; tries < TRIES && state != FEATURE_ON; tries++) {
            fill(&trial);
            state = checks[i].check(&trial);
        }
        support_note(support, checks[i].feature, state, "%s", trial.detail.text);
    }
    munmap(area, AREA_BYTES);
}
