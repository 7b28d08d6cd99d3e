#include "act/written.h"

#include <sys/mman.h>

#include "act/members.h"
#include "act/ranges.h"
#include "array.h"
#include "cleanup.h"
#include "kernel/walker.h"
#include "take.h"

#define MOST_PAGES (64 * MIB / PAGE_BYTES) /* two of the largest slices */

void written_forget(struct workspace *space)
{
    free(TAKE_PTR(space->written));
    space->written_count = 0;
}

/* Asks the kernel about the first pages, as far as they are of one process and of whole folios. */
static unsigned describe_batch(struct job *job, const struct written_page *pages, size_t left)
{
    struct frame *frames = job->port.scratch->frames;
    unsigned count = 0;

    for (; count < min_u64(left, SCRATCH_FRAMES) && pages[count].mm_id == pages->mm_id; count++)
        frames[count].pfn = pages[count].pfn;
    walker_describe(&job->port, count);
    if (count == SCRATCH_FRAMES)
        while (count > 1 && frames[count - 1].pfn == frames[SCRATCH_FRAMES - 1].pfn)
            count--;
    return count;
}

/* The frame's flags if it holds a page that has gone to swap, and that nothing maps; or else 0. */
static unsigned lingering_flags(const struct job *job, const struct frame *frame)
{
    return frame->slot == job->order.slot &&
                   (frame->flags & (FRAME_IN_SWAP | FRAME_MAPPED)) == FRAME_IN_SWAP
               ? frame->flags
               : 0;
}

uint64_t written_note(struct job *job, const struct holder *holder, const struct pick *picks,
                      size_t count)
{
    struct workspace *space = job->space;
    size_t had = space->written_count, kept = had;

    for (const struct pick *pick = picks; pick < picks + count; pick++)
        for (uint64_t i = 0; i < pick->bytes / PAGE_BYTES; i++)
            if (space->written_count < MOST_PAGES &&
                ARRAY_MAKE_ROOM(space->written, space->written_count))
                space->written[space->written_count++] = (struct written_page){
                    holder->pid, holder->mm_id, pick->address + i * PAGE_BYTES, pick->pfn + i};

    for (size_t first = had, batch; first < space->written_count; first += batch) {
        batch = describe_batch(job, space->written + first, space->written_count - first);
        for (size_t i = 0; i < batch; i++)
            if (lingering_flags(job, &job->port.scratch->frames[i]))
                space->written[kept++] = space->written[first + i];
    }
    space->written_count = job->order.evict.may_remap ? kept : 0;
    if (!space->written_count)
        written_forget(space);
    return (kept - had) * PAGE_BYTES;
}

static uint64_t page_out_again(struct job *job, struct holder holder, void **addresses,
                               unsigned count)
{
    AUTO_CLOSE int pid_fd = count ? pages_open_process(holder.pid) : -1;
    struct ranges ranges;

    if (pid_fd < 0 || !search_holder_unchanged(job, &holder))
        return 0;
    count = pages_map_in(holder.pid, addresses, count);
    ranges_init(&ranges, MADV_PAGEOUT, pid_fd);
    for (unsigned i = 0; i < count; i++) {
        if (i && addresses[i] < addresses[i - 1])
            ranges_flush(&ranges);
        ranges_add(&ranges, (uint64_t)addresses[i], PAGE_BYTES);
    }
    ranges_flush(&ranges);
    return count * PAGE_BYTES;
}

struct written_outcome written_free(struct job *job)
{
    const struct frame *frames = job->port.scratch->frames;
    struct workspace *space = job->space;
    struct written_outcome outcome = {};
    size_t kept = 0;

    for (size_t first = 0; first < space->written_count;) {
        const struct written_page *pages = space->written + first;
        struct holder holder = {pages->pid, .mm_id = pages->mm_id};
        unsigned count = describe_batch(job, pages, space->written_count - first), ready = 0;
        bool may_enter = members_may_enter(job, &(struct owner){.pid = holder.pid});
        void *addresses[SCRATCH_FRAMES];

        for (unsigned i = 0; i < count; i++) {
            unsigned flags = lingering_flags(job, &frames[i]);

            if (!flags)
                outcome.gone_bytes += PAGE_BYTES;
            else if (flags & FRAME_UNDER_WRITE)
                space->written[kept++] = pages[i];
            else if (may_enter && !(flags & FRAME_DIRTY))
                addresses[ready++] = (void *)pages[i].address;
        }
        outcome.freed_bytes += page_out_again(job, holder, addresses, ready);
        first += count;
    }
    space->written_count = kept;
    if (!kept)
        written_forget(space);
    return outcome;
}
