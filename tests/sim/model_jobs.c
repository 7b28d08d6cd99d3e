/* The model's workers: the real tally and picker, on modelled pages and at a modelled cost. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../support/random.h"
#include "arch.h"
#include "heat/glimpse.h"
#include "heat/picker.h"
#include "heat/sources.h"
#include "model_parts.h"

#define START_US 50 /* assumed, of each job, apart from its pages */
#define MOST_LATE_US (30 * SEC)

struct work {
    struct model *model;
    struct model_tenant *tenant;
    const struct job_order *order;
    struct result *result;
    size_t reach; /* the pages that it can get at */
    bool refused;
    uint64_t walk_ns, move_ns, wait_ns;
    struct glimpse glimpses[PAGE_SIZES];
};

struct found {
    struct pick *picks;
    size_t count;
    struct haul haul;
    bool complete;
};

static uint64_t small_pages(const struct work *work)
{
    return work->model->page_bytes / PAGE_BYTES;
}

static enum page_size size_of(const struct model_page *page)
{
    return page->huge ? PAGE_HUGE : PAGE_SMALL;
}

static uint64_t read_ns(const struct work *work, const struct model_page *page)
{
    return work->model->costs.read_ns[size_of(page)] * (page->huge ? 1 : small_pages(work));
}

static uint64_t clear_ns(const struct work *work, const struct model_page *page)
{
    return work->model->costs.clear_ns[size_of(page)] * (page->huge ? 1 : small_pages(work));
}

static void end_glimpse(struct work *work, enum page_size size)
{
    struct tally *tally = &work->tenant->tally;

    if (work->glimpses[size].count)
        work->wait_ns += 1000 * tally->pass.window_us[size];
    glimpse_end(&work->glimpses[size], tally);
    work->glimpses[size] = (struct glimpse){};
}

/* As in the daemon, a group takes half of its window to clear. */
static void glimpse_at(struct work *work, struct model_page *page, struct sighting sighting)
{
    struct glimpse *glimpse = &work->glimpses[sighting.size];
    struct tally *tally = &work->tenant->tally;
    uint64_t window_us = tally->pass.window_us[sighting.size];

    for (unsigned round = 0; round < (page->huge ? tally->pass.huge_rounds : 1); round++) {
        sighting.touched = page->touched =
            random_fraction(&work->model->seed) > exp(-page->rate * (double)window_us / SEC);
        glimpse_page(glimpse, tally, work->model->history, sighting);
        work->walk_ns += read_ns(work, page) + (round ? clear_ns(work, page) : 0);
    }
    if (glimpse->count >= 16 && glimpse->count * clear_ns(work, page) >= window_us * 500)
        end_glimpse(work, sighting.size);
}

static void scan_page(struct work *work, size_t index, size_t stride)
{
    struct model_page *page = &work->tenant->pages[index];
    struct tally *tally = &work->tenant->tally;
    struct sighting sighting = {
        .pfn = model_pfn(work->tenant, index),
        .bytes = work->model->page_bytes,
        .size = size_of(page),
        .node = MODEL_LOCAL,
        .tier = page->node == MODEL_SLOW ? TIER_SLOW : TIER_LOCAL,
        .touched = model_touched(work->model, page),
        .is_fixed = page->pinned,
    };

    work->walk_ns += read_ns(work, page);
    if (page->node == MODEL_SWAP)
        return;
    if (tally->pass.kind == PASS_PROBE) {
        if (sighting.touched && sighting.tier == TIER_SLOW)
            tally_probed(tally, history_get(work->model->history, sighting.pfn),
                         sighting.bytes * stride);
        if (glimpse_wants(tally, sighting.size, history_get(work->model->history, sighting.pfn)))
            glimpse_at(work, page, sighting);
    } else if (tally_page(tally, work->model->history, sighting)) {
        page->touched = false;
        work->walk_ns += clear_ns(work, page);
        if (!page->pinned &&
            glimpse_wants(tally, sighting.size, history_get(work->model->history, sighting.pfn)))
            glimpse_at(work, page, sighting);
    }
}

static size_t scan_stride(const struct scan_request *request)
{
    return request->pass.kind == PASS_PROBE ? request->stride : 1;
}

static void scan(struct work *work)
{
    size_t stride = scan_stride(&work->order->scan);
    struct scan_result *result = &work->result->scan;
    struct model_tenant *tenant = work->tenant;

    for (; tenant->scan_at < work->reach &&
           work->walk_ns + work->wait_ns < work->order->walk_cpu_us * 1000;
         tenant->scan_at += stride)
        scan_page(work, tenant->scan_at, stride);
    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        end_glimpse(work, size);
    tenant->tally.has_huge_pages = work->model->page_bytes >= HUGE_BYTES;
    result->finished = tenant->scan_at >= work->reach;
    result->kswapd_wakeups = work->model->kswapd_wakeups;
    if (tenant->also_maps && work->reach && work->order->scan.pass.kind != PASS_PROBE)
        result->visits[result->visit_count++] =
            (struct visit){model_pid(tenant), tenant->also_maps->reading.slot};
}

/* `places` has a bit for each that pages may be taken from. */
static struct found search(struct work *work, struct selection selection,
                           enum preference preference, unsigned places)
{
    uint64_t deadline_ns = work->walk_ns + work->order->walk_cpu_us * 1000;
    struct model_tenant *tenant = work->tenant;
    struct found found = {};
    struct picker picker;
    size_t seen = 0;

    if (!selection.bytes)
        return found;
    picker_init(&picker, selection, preference);
    for (; seen < work->reach && !picker_is_satisfied(&picker) && work->walk_ns < deadline_ns;
         seen++) {
        size_t i = tenant->search_at[preference]++ % work->reach;
        unsigned level;

        work->walk_ns += read_ns(work, &tenant->pages[i]);
        tenant->barren_laps[preference] += i + 1 == work->reach;
        if (!(places >> tenant->pages[i].node & 1) || tenant->pages[i].pinned)
            continue;
        level = history_get(work->model->history, model_pfn(tenant, i));
        if (preference == PREFER_COLD)
            level = heat_for_demotion(level, model_touched(work->model, &tenant->pages[i]));
        picker_offer(&picker, (struct pick){.address = i,
                                            .bytes = (uint32_t)work->model->page_bytes,
                                            .class = (uint8_t)heat_class(size_of(&tenant->pages[i]),
                                                                         heat_band(level))});
    }
    found.picks = picker_take(&picker, &found.count, &found.haul.found_bytes);
    found.complete =
        sources_end_search(&tenant->barren_laps[preference],
                           seen == work->reach || picker_is_satisfied(&picker), found.count);
    found.haul.exhaustive = found.complete && !picker.passed_over;
    picker_release(&picker);
    return found;
}

static void move_pick(struct work *work, struct found *found, size_t pick, uint8_t node)
{
    struct move_result *result = &work->result->move;
    uint64_t bytes = work->model->page_bytes;

    if (!model_has_room(work->model, node) || (work->refused && work->model->now_us % 2))
        result->full_nodes |= node_bit(node);
    if (result->full_nodes)
        return;
    if (work->refused) {
        found->haul.refused_bytes += bytes;
        result->failed_bytes += bytes;
        return;
    }
    model_put(work->model, work->tenant, found->picks[pick].address, node);
    found->haul.moved_bytes += bytes;
    result->moved[node == MODEL_SLOW ? TIER_SLOW : TIER_LOCAL][found->picks[pick].class] += bytes;
    *(node == MODEL_SLOW ? &result->demoted_bytes : &result->promoted_bytes) += bytes;
    work->move_ns += work->model->costs.move_ns * small_pages(work);
}

static struct found search_to_move(struct work *work, struct selection selection, uint8_t to)
{
    return to == MODEL_SLOW ? search(work, selection, PREFER_COLD, 1 << MODEL_LOCAL)
                            : search(work, selection, PREFER_HOT, 1 << MODEL_SLOW);
}

static struct haul move_all(struct work *work, struct selection selection, uint8_t to)
{
    struct found found = search_to_move(work, selection, to);

    for (size_t i = 0; i < found.count; i++)
        move_pick(work, &found, i, to);
    free(found.picks);
    return found.haul;
}

static void move(struct work *work)
{
    const struct move_order *order = &work->order->move.order;
    struct move_result *result = &work->result->move;
    struct haul haul = move_all(work, order->demote, MODEL_SLOW);
    struct found cold, hot;

    /* The model has no unmapped pages to fall back on. */
    if (sources_ran_out(haul, order->demote.bytes))
        result->last_resort.asked_bytes = sub_sat(order->demote.bytes, haul.moved_bytes);
    result->promotion_ran_out =
        sources_ran_out(move_all(work, order->promote, MODEL_LOCAL), order->promote.bytes);

    cold = search_to_move(work, order->exchange_cold, MODEL_SLOW);
    hot = search_to_move(work, order->exchange_hot, MODEL_LOCAL);
    for (size_t i = 0; i < cold.count && i < hot.count; i++) {
        move_pick(work, &cold, i, MODEL_SLOW);
        move_pick(work, &hot, i, MODEL_LOCAL);
    }
    if (!result->full_nodes && cold.complete && hot.complete)
        result->exchange = (struct attempt){order->exchange_hot.bytes, hot.haul.moved_bytes};
    if (cold.count > hot.count)
        work->tenant->search_at[PREFER_COLD] = cold.picks[hot.count].address;
    if (hot.count > cold.count)
        work->tenant->search_at[PREFER_HOT] = hot.picks[cold.count].address;
    free(cold.picks);
    free(hot.picks);
}

static void evict(struct work *work)
{
    const struct evict_request *request = &work->order->evict;
    struct evict_result *result = &work->result->evict;
    struct selection idle = {
        .bytes = request->level == HEAT_NONE || work->refused ? 0 : request->eviction.swap_bytes,
        .slack = request->slack,
        .classes = classes_between(0, heat_band((unsigned)request->level % HEAT_LEVELS)),
        .ranking = RANKING_BY_RATE,
        .good = (uint8_t)heat_class(PAGE_HUGE, heat_band(HEAT_UNUSED)),
    };
    struct found found = search(work, idle, PREFER_COLD, 1 << MODEL_LOCAL | 1 << MODEL_SLOW);

    for (size_t i = 0; i < found.count && model_has_room(work->model, MODEL_SWAP); i++) {
        model_put(work->model, work->tenant, found.picks[i].address, MODEL_SWAP);
        result->sent_bytes = result->left_bytes = result->swapped_bytes += work->model->page_bytes;
        work->move_ns += work->model->costs.move_ns * small_pages(work);
    }
    free(found.picks);
}

static bool has_pid(const pid_t *pids, size_t count, pid_t pid)
{
    while (count && pids[count - 1] != pid)
        count--;
    return count != 0;
}

static bool may_enter(const struct job_order *order, const struct model_tenant *process)
{
    pid_t pid = model_pid(process);

    return !order->hands_off && !has_pid(order->shunned, MAX_WORKERS, pid) &&
           (order->slot == process->reading.slot || has_pid(order->visitors, MAX_VISITORS, pid));
}

static bool happens(struct model *model, double chance)
{
    return chance > 0 && random_fraction(&model->seed) < chance;
}

/* Returns how long it takes. */
static uint64_t carry_out(struct model *model, struct model_worker *worker)
{
    static void (*const run[JOB_KINDS])(struct work *) = {
        [JOB_MOVE] = move, [JOB_EVICT] = evict, [JOB_SCAN] = scan};
    struct work work = {
        .model = model,
        .tenant = worker->tenant,
        .order = &worker->order,
        .result = &worker->result,
        .reach = may_enter(&worker->order, worker->tenant) ? worker->tenant->count : 0,
        .refused = happens(model, model->faults.refused),
    };

    run[worker->order.kind](&work);
    worker->result.walk_cpu_us = work.walk_ns / 1000;
    model->scan_cpu_us += worker->result.walk_cpu_us;
    return START_US + (work.walk_ns + work.move_ns + work.wait_ns) / 1000;
}

/* The blocked process that a job would get into first, or NULL. */
static const struct model_tenant *blocker(const struct model *model, const struct job_order *order)
{
    for (unsigned i = 0; i <= MAX_VISITORS; i++) {
        unsigned slot = i < MAX_VISITORS ? (unsigned)order->visitors[i] : order->slot;
        const struct model_tenant *process = slot == OTHER_SLOT ? NULL : &model->tenants[slot - 1];

        if (process && process->blocked_until_us > model->now_us && may_enter(order, process))
            return process;
    }
    return NULL;
}

void model_start_job(struct model *model, const struct job_order *order)
{
    /* `other` has no memory, and stands behind the last tenant. */
    struct model_tenant *tenant = &model->tenants[order->slot ? order->slot - 1 : model->count];
    struct model_worker *worker = &model->workers[order->worker];
    const struct model_tenant *blocked = blocker(model, order);

    if (worker->tenant)
        abort();
    memset(worker, 0, sizeof(*worker));
    worker->tenant = tenant;
    worker->order = *order;
    worker->result.worker = order->worker;
    worker->started_us = model->now_us;
    worker->done_us = model->now_us + START_US;
    worker->result.unstarted = happens(model, model->faults.unstarted);
    if (worker->result.unstarted)
        return;
    tenant->served_us[order->kind] = model->now_us;
    if (order->kind == JOB_SCAN) {
        worker->result.scan.tally = &tenant->tally;
        if (order->scan.first_slice) {
            tally_release(&tenant->tally);
            tally_begin(&tenant->tally, model->history, order->scan.pass, model->now_us);
            tenant->scan_at = model->now_us / SEC % scan_stride(&order->scan);
        }
    }
    worker->blocked_in = blocked ? model_pid(blocked) : 0;
    worker->done_us =
        blocked ? blocked->blocked_until_us : model->now_us + carry_out(model, worker);
    if (!blocked && happens(model, model->faults.late))
        worker->done_us += random_below(&model->seed, MOST_LATE_US);
}

const struct result *model_end_job(struct model *model, struct model_worker *worker)
{
    if (worker->blocked_in && !worker->cancelled)
        carry_out(model, worker);
    worker->tenant = NULL;
    worker->result.now_us = model->now_us;
    worker->result.elapsed_us = model->now_us - worker->started_us;
    return &worker->result;
}
