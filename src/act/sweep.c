#include "act/sweep.h"

#include "act/members.h"
#include "act/runners.h"
#include "cleanup.h"
#include "kernel/cache.h"
#include "kernel/host.h"
#include "kernel/pages.h"
#include "kernel/walker.h"

#define SECTION_FRAMES (1ULL << (SECTION_BITS - PAGE_BITS))

/* Cuts a span at an edge, and keeps the part that `pfn` is in. */
static void narrow(struct pfn_span *span, uint64_t pfn, uint64_t edge)
{
    if (edge <= pfn)
        span->start = max_u64(span->start, edge);
    else
        span->end = min_u64(span->end, edge);
}

/* Only the kernel knows whose a frame is where nodes interleave. They do so by whole sections. */
static unsigned ask_node(struct job *job, uint64_t pfn)
{
    uint32_t section = (uint32_t)(pfn / SECTION_FRAMES);
    struct known_section *known = &job->sections[section % KNOWN_SECTIONS];
    struct frame *frame = job->port.scratch->frames, kept = *frame;

    if (known->number == section + 1)
        return known->node;
    frame->pfn = pfn;
    walker_describe(&job->port, 1);
    if (frame->slot != NO_SLOT)
        *known = (struct known_section){section + 1, frame->node};
    job->knows_sections = true;
    *frame = kept;
    return known->number == section + 1 ? known->node : MAX_NODES;
}

unsigned sweep_find_node(struct sweep *sweep, uint64_t pfn)
{
    const struct layout *layout = &sweep->job->layout;
    struct pfn_span around = {0, UINT64_MAX};
    uint32_t nodes = 0;
    unsigned node;

    FOR_EACH_NODE (each, layout->topology.fast | layout->topology.slow)
        for (unsigned i = 0; i < layout->nodes[each].span_count; i++) {
            struct pfn_span span = layout->nodes[each].spans[i];

            narrow(&around, pfn, span.start);
            narrow(&around, pfn, span.end);
            nodes |= pfn >= span.start && pfn < span.end ? node_bit(each) : 0;
        }
    node = next_node(nodes, 0);
    if (nodes & (nodes - 1)) {
        node = ask_node(sweep->job, pfn);
        narrow(&around, pfn, pfn - pfn % SECTION_FRAMES);
        narrow(&around, pfn, pfn - pfn % SECTION_FRAMES + SECTION_FRAMES);
    }
    if (node < MAX_NODES) {
        sweep->span = around;
        sweep->span_node = node;
    }
    return node;
}

int sweep_home(const struct sweep *sweep)
{
    const struct topology *topology = &sweep->job->layout.topology;
    const struct walked_task *task = &sweep->job->port.scratch->task;
    unsigned node = sweep->settling && sweep->settling->looks
                        ? sweep->settling->node
                        : topology->cpu_node[task->cpu % MAX_CPUS];

    return nearest_node(topology->distance[node], topology->fast & task->allowed_nodes);
}

int sweep_settled_on(const struct sweep *sweep)
{
    int home = sweep_home(sweep);

    return sweep->settling && sweep->settling->settled && home == (int)sweep->settling->node ? home
                                                                                             : -1;
}

static bool must_pause(const struct sweep *sweep)
{
    return sweep->job->cancelled || host_thread_cpu_us() >= sweep->cpu_deadline_us;
}

static int compare_owners(const struct position *a, const struct position *b)
{
    return a->pid != b->pid ? a->pid - b->pid : (a->inode > b->inode) - (a->inode < b->inode);
}

static bool has_arrived(const struct sweep *sweep)
{
    const struct position *at = sweep->at, *until = sweep->until;
    int order = until ? compare_owners(at, until) : -1;

    return order > 0 || (order == 0 && at->address >= until->address);
}

/* Returns whether it got to the end, as does sweep_file(). */
static bool sweep_process(struct sweep *sweep, struct owner *process)
{
    const struct probe_port *port = &sweep->job->port;
    AUTO_CLOSE int pid_fd = -1;
    AUTO_CLOSE int fd = -1;
    bool has_memory;

    sweep->job->inside = process->pid;
    has_memory = pages_has_memory(process->pid);
    if (has_memory && sweep->advises)
        pid_fd = pages_open_process(process->pid);
    sweep->pid_fd = pid_fd;
    if (has_memory)
        fd = walker_open(port, process->pid, sweep->at->address, sweep->stride, sweep->phase);
    else
        process->all_local = true;
    for (bool more = fd >= 0; more;) {
        more = walker_read(port, fd);
        if (port->scratch->task.mm_id && !process->visits)
            sweep->job->space->last_task = port->scratch->task;
        /* A batch that ends the sweep may not have been used up, so the next one starts with it. */
        if (!sweep->batch(sweep, process))
            return false;
        sweep->at->address = port->scratch->cursor;
        if (more && (has_arrived(sweep) || must_pause(sweep)))
            return false;
    }
    if (sweep->owner_done)
        sweep->owner_done(sweep, process);
    return true;
}

/* Fills the scratch as a walk would. Returns the offset to go on from, or 0 at the end. */
static uint64_t read_file(struct sweep *sweep, uint64_t inode, uint64_t offset)
{
    const struct job *job = sweep->job;
    struct scratch *scratch = job->port.scratch;
    unsigned steps = SCRATCH_RUNS;

    scratch->run_count = scratch->entry_count = 0;
    scratch->hugetlb_private_bytes = scratch->hugetlb_shared_bytes = 0;
    do {
        /* The inode's address is as good as random, and spreads small files over the phases. */
        uint64_t turn =
            (offset / HUGE_BYTES + inode / sizeof(uint64_t) + sweep->phase) % sweep->stride;
        struct cache_read read;

        offset += turn ? (sweep->stride - turn) * HUGE_BYTES : 0;
        read = cache_read_run(
            &job->port, (struct cache_run){inode, offset, job->order.slot, sweep->takes_marks},
            &scratch->entries[scratch->entry_count]);
        sweep->in_memory_only = read.in_memory_only;
        if (read.has_pages) {
            scratch->runs[scratch->run_count++] = (struct run){
                offset, inode, ~0U, (uint16_t)scratch->entry_count, TABLE_ENTRIES, RUN_CACHE};
            scratch->entry_count += TABLE_ENTRIES;
        }
        offset = read.next_offset;
    } while (offset && --steps && scratch->entry_count < SCRATCH_ENTRIES);
    return offset;
}

static bool sweep_file(struct sweep *sweep, struct owner *file)
{
    const struct walked_task *task = &sweep->job->space->last_task;
    uint32_t slow = sweep->job->layout.topology.slow;
    uint64_t offset = sweep->at->address / HUGE_BYTES * HUGE_BYTES;

    sweep->job->inside = 0;
    if (!sweep->cgroup_nodes)
        sweep->cgroup_nodes = members_allowed_nodes(sweep->job);
    do {
        offset = read_file(sweep, file->inode, offset);
        sweep->job->port.scratch->task =
            (struct walked_task){.mm_id = file->inode,
                                 .cpu = task->cpu,
                                 .allowed_nodes = sweep->cgroup_nodes &
                                                  (task->mm_id ? task->allowed_nodes | slow : ~0U)};
        if (!sweep->batch(sweep, file))
            return false;
        sweep->at->address = offset ? offset : sweep->at->address;
        if (offset && (has_arrived(sweep) || must_pause(sweep)))
            return false;
    } while (offset);
    if (sweep->owner_done)
        sweep->owner_done(sweep, file);
    return true;
}

bool sweep_run(struct sweep *sweep)
{
    const struct workspace *space = sweep->job->space;
    size_t files = sweep->with_files ? space->file_count : 0, count = files + space->process_count;

    for (size_t i = 0; i < count; i++) {
        struct owner *owner = i < files ? &space->files[i] : &space->processes[i - files];
        struct position start = {owner->pid, .inode = owner->inode};
        int order = compare_owners(&start, sweep->at);

        if (order < 0 || (sweep->skip_all_local && owner->all_local) ||
            (owner->pid ? !members_may_enter(sweep->job, owner) : sweep->job->order.hands_off))
            continue;
        if (order > 0)
            *sweep->at = start;
        if (has_arrived(sweep))
            return true;
        sweep->settling = runners_find(space, owner->pid);
        if (!(owner->pid ? sweep_process : sweep_file)(sweep, owner))
            return has_arrived(sweep);
        *sweep->at = owner->pid ? (struct position){.pid = owner->pid + 1}
                                : (struct position){.inode = owner->inode + 1};
        if (i + 1 < count && must_pause(sweep))
            return false;
    }
    return true;
}
