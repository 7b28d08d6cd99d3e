#include "act/files.h"

#include "array.h"
#include "heat/sources.h"
#include "kernel/cache.h"
#include "kernel/host.h"
#include "kernel/walker.h"
#include "take.h"

#define MOST_FILES 32768     /* a judgement: under 1 MiB, and a tenth of a second to go through */
#define EXPLORED_FRAMES 4096 /* a pass; so one finds most files of a thousandth of a node */

static int compare_inodes(const void *left, const void *right)
{
    const struct owner *a = left, *b = right;

    return a->inode != b->inode ? (a->inode > b->inode ? 1 : -1) : a->is_new - b->is_new;
}

static void add_file(struct workspace *space, uint64_t inode)
{
    if (inode && space->file_count < MOST_FILES + FILE_NEWS_A_TENANT &&
        ARRAY_MAKE_ROOM(space->files, space->file_count))
        space->files[space->file_count++] = (struct owner){.inode = inode, .is_new = true};
}

/* Sorts the list after files were added, and keeps the older of two that are the same. */
static void tidy(struct workspace *space)
{
    size_t kept = 0;

    if (space->file_count)
        qsort(space->files, space->file_count, sizeof(*space->files), compare_inodes);
    for (size_t i = 0; i < space->file_count; i++)
        if (!kept || space->files[i].inode != space->files[kept - 1].inode)
            space->files[kept++] = space->files[i];
    space->file_count = kept;
}

/* Whether scans see the file's pages. Only the first `sorted` of the list are looked at. */
static bool is_scanned(const struct workspace *space, size_t sorted, uint64_t inode)
{
    const struct owner *file = sorted ? bsearch(&(struct owner){.inode = inode}, space->files,
                                                sorted, sizeof(*file), compare_inodes)
                                      : NULL;

    return file && !file->is_out_of_reach;
}

/* Adds the files of the first `count` scratch frames, and each that is unseen cache to `found`. */
static void add_files_of(struct job *job, unsigned node, unsigned count, size_t sorted,
                         struct exploration *found)
{
    struct frame *frames = job->port.scratch->frames;
    unsigned own = 0;

    walker_describe(&job->port, count);
    for (unsigned i = 0; i < count; i++) {
        if (frames[i].slot != job->order.slot || frames[i].node != node)
            continue;
        found->barred_nodes |= frames[i].barred_nodes;
        if (!(frames[i].flags & FRAME_MAPPED))
            frames[own++] = frames[i];
    }
    cache_find_files(&job->port, own);
    for (unsigned i = 0; i < own; i++) {
        if (is_scanned(job->space, sorted, frames[i].pfn))
            continue;
        found->unseen_bytes += frames[i].flags & FRAME_CACHE ? PAGE_BYTES : 0;
        if (!i || frames[i].pfn != frames[i - 1].pfn)
            add_file(job->space, frames[i].pfn);
    }
}

struct exploration files_explore(struct job *job, unsigned node, uint64_t step)
{
    const struct node_memory *memory = &job->layout.nodes[node];
    size_t sorted = job->space->file_count;
    struct exploration found = {};

    step = step ?: memory->total_bytes / PAGE_BYTES / EXPLORED_FRAMES | 1;
    for (const struct pfn_span *span = memory->spans; span < memory->spans + memory->span_count;
         span++)
        for (uint64_t pfn = span->start + host_now_us() % step; pfn < span->end;) {
            unsigned count = 0;

            for (; count < SCRATCH_FRAMES && pfn < span->end; pfn += step)
                job->port.scratch->frames[count++].pfn = pfn;
            add_files_of(job, node, count, sorted, &found);
        }
    if (job->space->file_count > sorted)
        tidy(job->space);
    found.unseen_bytes *= step;
    return found;
}

void files_meet_segment(struct workspace *space, struct segment mapping, pid_t pid)
{
    struct mapped_segment *place = space->segments;

    if (!sources_worth_asking(mapping.end - mapping.start))
        return;
    for (struct mapped_segment *at = place; at < space->segments + MOST_SEGMENTS; at++) {
        if (at->mapping.inode == mapping.inode) {
            place = at;
            break;
        }
        place = at->pass < place->pass ? at : place;
    }
    /* The first process of a pass is the oldest, as a rule, and so will outlast the others. */
    if (place->pass != space->scan.number)
        *place = (struct mapped_segment){mapping, pid, space->scan.number};
}

void files_renew(struct job *job, uint32_t nodes, bool with_segments)
{
    struct workspace *space = job->space;
    size_t had = space->file_count, kept = 0, count;
    uint64_t inodes[FILE_NEWS_A_TENANT];

    for (size_t i = 0; i < had; i++)
        if (!space->files[i].is_done)
            space->files[kept++] = space->files[i];
    space->file_count = kept;
    if (kept < had || !space->knows_files)
        probes_doubt_files(job->port.file_news);
    space->knows_files = true;

    for (count = cache_take_news(&job->port, job->order.slot, inodes); count && kept < MOST_FILES;)
        add_file(space, inodes[--count]);
    for (size_t i = 0; with_segments && i < MOST_SEGMENTS; i++)
        if (space->segments[i].pass + 1 == space->scan.number)
            add_file(space, space->segments[i].mapping.inode);
    if (space->file_count > kept)
        tidy(space);
    FOR_EACH_NODE (node, kept < MOST_FILES ? nodes : 0)
        files_explore(job, node, 0);
}

struct view files_view(struct job *job, struct file_views *views, uint64_t inode)
{
    struct workspace *space = job->space;

    if (inode == TAKE(views->inode, inode))
        return views->view;
    view_close(&views->view);
    job->inside = 0;
    views->mounts[0].pid = 1;
    views->mounts[1].pid = space->process_count ? space->processes[0].pid : 1;
    for (const struct mapped_segment *at = space->segments; at < space->segments + MOST_SEGMENTS;
         at++)
        if (at->mapping.inode == inode) {
            job->inside = at->pid;
            views->view = view_open_segment(&job->port, at->mapping, at->pid);
            job->inside = 0;
            return views->view;
        }
    for (size_t i = 0; i < ARRAY_SIZE(views->mounts) && !views->view.base; i++)
        views->view = view_open(&job->port, inode, &views->mounts[i]);
    for (size_t i = 0; i < space->file_count && !views->view.base; i++)
        space->files[i].is_out_of_reach |= space->files[i].inode == inode;
    return views->view;
}

void files_release_views(struct file_views *views)
{
    view_close(&views->view);
    for (size_t i = 0; i < ARRAY_SIZE(views->mounts); i++)
        mounts_release(&views->mounts[i]);
}
