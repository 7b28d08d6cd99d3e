#include "act/sight.h"

#include "act/guests.h"
#include "heat/glimpse.h"
#include "heat/shared.h"
#include "kernel/walker.h"

#define SAMPLES_PER_RUN (SCRATCH_FRAMES / SCRATCH_RUNS) /* frames that are asked about */
#define SHARED_PART 8                                   /* a judgement */

static void note_foreign(struct sight *sight, unsigned slot, uint64_t bytes)
{
    ranges_seal(&sight->to_clear);
    if (slot != NO_SLOT)
        foreign_note(&sight->pass->owner.foreign, slot, bytes);
}

/* What is the same for many pages of a run. */
struct page_kind {
    unsigned node; /* as in struct sighting */
    enum tier tier;
    enum page_size size;
    bool plain;                     /* all of its run is like it */
    int unmovable;                  /* an enum unmovable, or -1 */
    bool is_fixed, is_mapped_cache; /* as in struct sighting */
    bool shared;
    bool trespasses; /* it is on a slow node that it may not be on */
    bool stubborn;   /* advice does not clear it */
    bool strays;     /* it could follow its process to another socket, were that settled there */
    enum clearer clearer;
};

static enum clearer clearer_of(const struct sight *sight, const struct run *run, bool stubborn)
{
    const struct job *job = sight->sweep->job;
    bool aged = sight->pass->aged && !(run->flags & RUN_AGELESS);

    if (run->flags & RUN_CACHE)
        return CLEARER_MARKS;
    if (job->port.scratch->task.has_guest && !(aged && job->space->sees_guests))
        return CLEARER_NONE;
    if (aged)
        return CLEARER_AGEING;
    return stubborn ? CLEARER_BULK : CLEARER_ADVICE;
}

/* `entries` is how many of the run map the folio, side by side. */
static struct page_kind kind_of(const struct sight *sight, const struct run *run,
                                const struct frame *frame, unsigned node, unsigned entries)
{
    const struct topology *topology = &sight->sweep->job->layout.topology;
    bool slow = topology->slow & node_bit(node);
    uint32_t across = slow ? topology->fast : topology->slow;
    uint32_t by_policy =
        run->policy_nodes & (frame->flags & FRAME_BOUND ? ~frame->barred_nodes : ~0U);
    uint32_t allowed = run_allowed_nodes(sight->sweep, run, frame);
    struct page_kind kind = {
        .node = slow ? (unsigned)(sight->home < 0 ? 0 : sight->home) : node,
        .tier = slow ? TIER_SLOW : TIER_LOCAL,
        .size = run_page_size(run, frame),
        .unmovable = -1,
        .is_mapped_cache = (frame->flags & FRAME_CACHE) && !(run->flags & (RUN_CACHE | RUN_LOCKED)),
        .shared = frame->flags & FRAME_SHARED,
    };

    if (frame->flags & (slow ? FRAME_PINNED : FRAME_PINNED | FRAME_HELD))
        kind.unmovable = UNMOVABLE_PINNED;
    else if (across && !(by_policy & across))
        kind.unmovable = UNMOVABLE_MBIND;
    kind.is_fixed = across && (kind.unmovable >= 0 || !(allowed & across));
    kind.trespasses = slow && !(allowed & node_bit(node));
    sight->pass->found.is_confined |= topology->slow && !(allowed & topology->slow);
    /* Other entries may map the rest of it, or all of it again. */
    if (kind.size == PAGE_MID && (entries != frame->pages || !(frame->flags & FRAME_EXCLUSIVE)))
        kind.shared = true;
    kind.shared &= !(run->flags & RUN_CACHE);
    kind.strays = !slow && kind.unmovable < 0 && !kind.shared && run_may_follow(run) &&
                  topology->fast != node_bit(node);
    kind.stubborn = kind.shared || (run->flags & RUN_LOCKED) || sight->is_thread;
    kind.clearer = clearer_of(sight, run, kind.stubborn);
    return kind;
}

static struct shelf *shelf_for(struct sight *sight, const struct page_kind *kind)
{
    if (kind->clearer == CLEARER_BULK)
        return &sight->pass->owner.stubborn[kind->size];
    return kind->clearer == CLEARER_AGEING ? &sight->pass->ageing[kind->size]
                                           : &sight->peek->waiting[kind->size];
}

/* Puts a page by for a glimpse, which will also clear it. Returns whether there was room. */
static bool shelve(struct sight *sight, const struct run *run, unsigned index, unsigned entries,
                   const struct page_kind *kind)
{
    uint64_t tables = sight->sweep->job->port.scratch->task.table_bytes / PAGE_BYTES;
    struct shelf *shelf = shelf_for(sight, kind);
    struct shelved_run *last = shelf_last_if(shelf, run);

    if (!last) {
        bool waits = shelf != &sight->peek->waiting[kind->size];

        /* A shelf does not hold all of a large process, so its tables take turns. */
        if (waits &&
            (shelf->count >= SHELF_MOST_RUNS ||
             (run->address / HUGE_BYTES + sight->pass->number) % (tables / SHELF_MOST_RUNS + 1)))
            return false;
        last = shelf_add(shelf, &(struct shelved_run){
                                    *run,
                                    .home = (int8_t)sight->home,
                                    .process = kind->clearer == CLEARER_ADVICE
                                                   ? peek_meet_process(sight->peek, sight->pid)
                                                   : 0,
                                    .plain = kind->plain,
                                    .clearer = kind->clearer,
                                });
    }
    if (last)
        shelf_note(shelf, last, index, entries, kind->shared);
    return last != NULL;
}

static void note_stray(struct sight *sight, struct sighting page)
{
    unsigned level = history_get(sight->sweep->job->history, page.pfn);

    if (level < HEAT_HOT)
        return;
    sight->pass->owner.hot_nodes |= node_bit(page.node);
    sight->pass->owner.hot_bytes += page.bytes;
    if (sight->settled_on >= 0 && sight->settled_on != (int)page.node)
        tally_astray(&sight->pass->tally, (unsigned)sight->settled_on, page, level);
}

static inline void note_slow(struct sight *sight, const struct run *run, unsigned index,
                             uint64_t bytes, struct sighting page)
{
    struct scan_progress *pass = sight->pass;

    pass->owner.slow_bytes += bytes;
    if (page.touched || history_get(sight->sweep->job->history, page.pfn) > HEAT_IDLE)
        return;
    if ((run->flags & RUN_CACHE) || sight->sweep->job->port.scratch->task.has_guest)
        pass->unguarded_bytes += bytes;
    else
        sentinels_offer(&pass->sentinels, run->source + index * sizeof(uint64_t),
                        bytes / PAGE_BYTES);
}

static void note_cache(struct sight *sight, struct sighting page)
{
    struct cache_seen *cache = &sight->pass->found.cache;
    unsigned level = history_get(sight->sweep->job->history, page.pfn);
    bool tmpfs = sight->sweep->in_memory_only;

    sight->pass->owner.hot_bytes += level > HEAT_IDLE || page.touched ? page.bytes : 0;
    cache->bytes[tmpfs] += page.bytes;
    cache->used_bytes[tmpfs] += level > HEAT_IDLE ? page.bytes : 0;
    cache->hot_bytes[tmpfs] += level >= HEAT_HOT ? page.bytes : 0;
}

/* Takes the folio that starts at `page.pfn`, and that `entries` of a run map from `index` on. */
__attribute__((always_inline)) static inline void note_page(struct sight *sight,
                                                            const struct run *run, unsigned index,
                                                            unsigned entries, struct sighting page,
                                                            const struct page_kind *kind)
{
    struct history *history = sight->sweep->job->history;
    uint64_t bytes = entries * run_page_bytes(run);
    struct scan_progress *pass = sight->pass;
    bool clear, advise = false;

    if (kind->unmovable >= 0)
        pass->found.unmovable_bytes[kind->unmovable] += bytes;
    if (kind->clearer != CLEARER_ADVICE)
        ranges_seal(&sight->to_clear);
    page.is_fixed = kind->is_fixed;
    page.is_mapped_cache = kind->is_mapped_cache;
    /* Unseen is not cold. */
    page.touched |= kind->clearer == CLEARER_NONE ||
                    ((run->flags & RUN_FILE) && frame_set_has(&pass->read, page.pfn));
    clear = kind->shared ? shared_note_page(&pass->tally, history, page)
                         : tally_page(&pass->tally, history, page);
    if (kind->tier == TIER_SLOW && !kind->is_fixed) {
        pass->found.trespass_bytes += kind->trespasses ? bytes : 0;
        note_slow(sight, run, index, bytes, page);
    }
    if (kind->strays)
        note_stray(sight, page);

    if (kind->clearer == CLEARER_NONE) {
        pass->found.unseen_bytes += bytes;
        return;
    }
    if (kind->stubborn && page.touched) {
        pass->owner.stubborn_bytes[!!(run->flags & RUN_FILE)] += bytes;
        pass->owner.uncleared_bytes += kind->clearer == CLEARER_BULK ? bytes : 0;
    }
    if (kind->clearer == CLEARER_MARKS)
        note_cache(sight, page);
    else if (clear && kind->clearer != CLEARER_AGEING)
        advise = clearing_note(&pass->owner.clearing, bytes, kind->clearer == CLEARER_BULK,
                               run->flags & RUN_FILE);
    /* A busy shared page may be touched next by any of its processes. */
    if (pass->tally.pass.window_us[kind->size] && (clear || kind->shared) && !kind->is_fixed &&
        glimpse_wants(&pass->tally, kind->size, history_get(history, page.pfn)) &&
        shelve(sight, run, index, entries, kind))
        return;
    if (advise)
        ranges_add(&sight->to_clear, run->address + index * PAGE_BYTES, bytes);
}

/* Cache that is mapped counts with its process, which is told of its use through read(). */
static bool is_left_to_process(struct sight *sight, const struct run *run,
                               const struct frame *frame, bool touched)
{
    if (!(run->flags & RUN_CACHE))
        return false;
    sight->pass->owner.own_bytes += frame->pages * PAGE_BYTES;
    if ((frame->flags & FRAME_MAPPED) && touched) {
        frame_set_add(&sight->pass->read, &sight->sweep->job->history->pool, frame->pfn);
        sight->pass->owner.hot_bytes += frame->pages * PAGE_BYTES;
    }
    return frame->flags & FRAME_MAPPED;
}

/* The quick way, for a run whose sampled pages are all like `sample`. */
static void see_uniform_run(struct sight *sight, const struct run *run, const struct frame *sample)
{
    struct page_kind kind = {};
    unsigned kind_node = MAX_NODES;

    if (sample->slot != sight->sweep->job->order.slot) {
        note_foreign(sight, sample->slot, run->count * run_page_bytes(run));
        return;
    }
    if (run->flags & RUN_CACHE)
        for (unsigned i = 0; i < run->count; i++)
            sight->pass->owner.own_bytes += run_pfn(sight->sweep, run, i) ? PAGE_BYTES : 0;
    if (run->flags & RUN_HUGE)
        sight->pass->tally.has_huge_pages = true;
    for (unsigned i = 0; i < run->count; i++) {
        uint64_t pfn = run_pfn(sight->sweep, run, i);
        unsigned node = !pfn                    ? MAX_NODES
                        : run->flags & RUN_HUGE ? sample->node
                                                : sweep_node(sight->sweep, pfn);

        if (node == MAX_NODES)
            continue;
        if (node != kind_node) {
            kind = kind_of(sight, run, sample, kind_node = node, 1);
            kind.plain = true;
        }
        note_page(sight, run, i, 1,
                  (struct sighting){pfn, run_page_bytes(run), kind.size, kind.node, kind.tier,
                                    .touched = run_touched(sight->sweep, run, i)},
                  &kind);
    }
}

/* Asks the kernel about every page. A folio moves as one, so it is touched if any of it is. */
static void see_mixed_run(struct sight *sight, const struct run *run)
{
    struct frame *frames = sight->sweep->job->port.scratch->frames;
    uint16_t indices[TABLE_ENTRIES];
    unsigned count = 0;

    for (uint16_t i = 0; i < run->count; i++)
        if ((frames[count].pfn = run_pfn(sight->sweep, run, i)))
            indices[count++] = i;
    walker_describe(&sight->sweep->job->port, count);

    for (unsigned first = 0, end; first < count; first = end) {
        const struct frame *frame = &frames[first];
        struct page_kind kind;
        bool touched = false;

        for (end = first; end < count && frames[end].pfn == frame->pfn &&
                          indices[end] == indices[first] + end - first;
             end++)
            touched |= run_touched(sight->sweep, run, indices[end]);
        if (frame->slot != sight->sweep->job->order.slot) {
            note_foreign(sight, frame->slot, (end - first) * PAGE_BYTES);
            continue;
        }
        if (is_left_to_process(sight, run, frame, touched))
            continue;
        if (frame->pages >= TABLE_ENTRIES)
            sight->pass->tally.has_huge_pages = true;
        kind = kind_of(sight, run, frame, frame->node, end - first);
        note_page(sight, run, indices[first], end - first,
                  (struct sighting){frame->pfn, frame->pages * PAGE_BYTES, kind.size, kind.node,
                                    kind.tier, .touched = touched},
                  &kind);
    }
}

/* Puts a few of a run's frames in `frames`, from places that differ in each pass. */
static unsigned sample_run(const struct sight *sight, const struct run *run, struct frame *frames)
{
    unsigned count = 0;

    for (unsigned part = 0; part < SAMPLES_PER_RUN; part++) {
        unsigned first = run->count * part / SAMPLES_PER_RUN;
        unsigned size = run->count * (part + 1) / SAMPLES_PER_RUN - first;

        for (unsigned i = 0; i < size; i++) {
            frames[count].pfn =
                run_pfn(sight->sweep, run, first + (i + sight->pass->rotation) % size);
            if (frames[count].pfn) {
                count++;
                break;
            }
        }
    }
    return count;
}

static bool are_alike(struct sight *sight, const struct run *run, const struct frame *frames,
                      unsigned count)
{
    for (unsigned i = 0; i < count && !(run->flags & RUN_HUGE); i++)
        if (frames[i].slot != frames[0].slot || frames[i].flags != frames[0].flags ||
            frames[i].pages != frames[0].pages ||
            frames[i].barred_nodes != frames[0].barred_nodes ||
            frames[i].node != sweep_node(sight->sweep, frames[i].pfn))
            return false;
    return true;
}

/* Puts a few of a run's busy pages by, if they are like `sample` and can be cleared one by one. */
static void shelve_for_probe(struct sight *sight, const struct run *run, const struct frame *sample)
{
    const struct job *job = sight->sweep->job;
    unsigned entries = run->flags & RUN_HUGE ? 1 : sample->pages;
    struct page_kind kind = kind_of(sight, run, sample, sample->node, entries);

    if (sample->slot != job->order.slot || kind.is_fixed ||
        (kind.clearer != CLEARER_ADVICE && kind.clearer != CLEARER_MARKS))
        return;
    for (unsigned i = 0, left = GLIMPSE_PROBE_ENTRIES; left && i + entries <= run->count;
         i += entries) {
        uint64_t pfn = run_pfn(sight->sweep, run, i);

        if (pfn && pfn % entries == 0 &&
            glimpse_wants(&sight->pass->tally, kind.size, history_get(job->history, pfn)))
            left -= shelve(sight, run, i, entries, &kind);
    }
}

/* Where all of it seems mapped, and none has been read, there is nothing to tell its processes. */
static void see_mapped_cache(struct sight *sight, const struct run *run, bool alike)
{
    for (unsigned i = 0; alike && i < run->count; i++)
        alike = !run_touched(sight->sweep, run, i);
    if (alike)
        sight->pass->owner.own_bytes += run->count * PAGE_BYTES;
    else if (sight->pass->tally.pass.kind != PASS_PROBE)
        see_mixed_run(sight, run);
}

/*
 * In a server's shared memory, pages that one process has mapped lie among those that several have.
 * To take them all as shared saves asking about each.
 */
static bool is_widely_shared(const struct scratch *scratch, const unsigned *starts)
{
    unsigned shared = 0, all = 0;

    for (unsigned r = 0; r < scratch->run_count; r++)
        for (unsigned i = starts[r]; (scratch->runs[r].flags & RUN_FILE) && i < starts[r + 1];
             i++, all++)
            shared += !!(scratch->frames[i].flags & FRAME_SHARED);
    return shared > all / SHARED_PART;
}

static void meet_run(struct sight *sight, const struct run *run)
{
    struct scanned_owner *owner = &sight->pass->owner;
    const struct job *job = sight->sweep->job;
    unsigned last = run->count - 1U;

    owner->walked_bytes += run->count * run_page_bytes(run);
    clearing_meet_run(&owner->clearing, run->count, run->flags & RUN_FILE,
                      job->port.scratch->task.table_bytes,
                      job->order.scan.may_bulk ? job->order.scan.clear_limit : 0);
    if (run->flags & (RUN_HUGE | RUN_LOCKED | RUN_CACHE))
        return;
    if (!run_pfn(sight->sweep, run, 0))
        owner->anchor = run->address;
    else if (!run_pfn(sight->sweep, run, last))
        owner->anchor = run->address + last * PAGE_BYTES;
}

/*
 * Asking the kernel who owns a page costs several times as much as reading its entry, and
 * neighbours nearly always agree. So only a few of each run are asked about, unless they differ.
 * Each page is asked about before it is moved.
 */
void sight_batch(struct sight *sight, const struct owner *owner)
{
    struct sweep *sweep = sight->sweep;
    struct scratch *scratch = sweep->job->port.scratch;
    struct frame samples[SCRATCH_FRAMES];
    unsigned starts[SCRATCH_RUNS + 1] = {};
    uint64_t last_end = 0;
    bool is_shared;

    sight->pid = owner->pid;
    sight->is_thread = owner->is_thread;
    sight->to_clear.pid_fd = sweep->pid_fd;
    sight->home = sweep_home(sweep);
    sight->settled_on = sweep_settled_on(sweep);
    sight->pass->found.has_guests |= scratch->task.has_guest;
    if (sight->pass->aged)
        guests_read_ages(sweep, scratch->run_count, true);
    sight->pass->found.unmovable_bytes[UNMOVABLE_HUGETLB] += scratch->hugetlb_private_bytes;
    sight->pass->owner.shared_hugetlb_bytes += scratch->hugetlb_shared_bytes;

    for (unsigned r = 0; r < scratch->run_count; r++)
        starts[r + 1] =
            starts[r] + sample_run(sight, &scratch->runs[r], scratch->frames + starts[r]);
    walker_describe(&sweep->job->port, starts[scratch->run_count]);
    is_shared = is_widely_shared(scratch, starts);
    for (unsigned i = 0; i < starts[scratch->run_count]; i++) {
        samples[i] = scratch->frames[i];
        sweep->job->space->meets_damon |= !!(samples[i].flags & FRAME_BIT_TAKEN);
        samples[i].flags &=
            (uint16_t) ~(FRAME_BIT_TAKEN | FRAME_IN_SWAP | FRAME_UNDER_WRITE | FRAME_DIRTY);
    }

    for (unsigned r = 0; r < scratch->run_count; r++) {
        const struct run *run = &scratch->runs[r];
        const struct frame *sample = &samples[starts[r]];
        bool alike;

        if (run->address != last_end)
            ranges_seal(&sight->to_clear);
        last_end = run->address + run->count * run_page_bytes(run);
        meet_run(sight, run);
        if (starts[r] == starts[r + 1])
            continue;
        if (is_shared && (run->flags & RUN_FILE))
            for (unsigned i = starts[r]; i < starts[r + 1]; i++)
                samples[i].flags |= FRAME_SHARED;
        alike = are_alike(sight, run, sample, starts[r + 1] - starts[r]);
        if ((run->flags & RUN_CACHE) && (sample->flags & FRAME_MAPPED)) {
            see_mapped_cache(sight, run, alike);
        } else if (sight->pass->tally.pass.kind == PASS_PROBE) {
            if (alike)
                shelve_for_probe(sight, run, sample);
        } else if (alike && (sample->pages == 1 || (run->flags & RUN_HUGE))) {
            see_uniform_run(sight, run, sample);
        } else {
            see_mixed_run(sight, run);
        }
    }
    ranges_flush(&sight->to_clear);
}
