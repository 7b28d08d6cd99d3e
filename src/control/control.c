/* The order in which the rules run. Each gets only the parts of the state that it needs. */
#include "control/control.h"

#include <stdlib.h>
#include <string.h>

#include "control/audit.h"
#include "control/backstop.h"
#include "control/cadence.h"
#include "control/describe.h"
#include "control/evictions.h"
#include "control/gauges.h"
#include "control/guards.h"
#include "control/moves.h"
#include "control/offloading.h"
#include "control/scans.h"
#include "control/schedule.h"
#include "control/thrashing.h"
#include "control/trends.h"
#include "control/visitors.h"
#include "heat/sources.h"
#include "heat/tally.h"
#include "take.h"

#define ALL_KINDS ((1U << JOB_KINDS) - 1)

struct control {
    struct host host;
    struct tenants tenants;
    struct audit audit;
    struct trends trends;
    struct moves moves;
    struct backstop backstop;
    struct swap_room swap_room;
    struct schedule schedule;
    struct cadence cadence;
    uint64_t settings_changed_us;
    uint64_t scanned_bytes;
};

struct control *control_new(bool observe)
{
    struct control *control = calloc(1, sizeof(*control));

    if (!control)
        return NULL;
    control->host.observe = observe;
    control->trends.urgency = URGENCY_CLASSES;
    control->moves.plan.protection_scale = 1;
    queue_init(&control->schedule.queue);
    return control;
}

void control_free(struct control *control)
{
    if (!control)
        return;
    FOR_EACH_TENANT (tenant, &control->tenants)
        tenant_free(tenant);
    moves_release(&control->moves);
    free(control);
}

static bool is_evicting(const struct tenants *tenants, const struct readings *readings)
{
    for (size_t i = 0; i < readings->tenant_count; i++) {
        const struct tenant_reading *reading = readings->tenants[i];
        const struct tenant *tenant = tenants->by_slot[reading->slot];

        if (tenant && tenant->early.bytes)
            return true;
        if (reading->settings->offload.profile != OFFLOAD_OFF &&
            !(tenant && tenant_offloads(tenant) && gauges_are_still(tenant, reading)))
            return true;
    }
    return false;
}

void control_ask(const struct control *control, const struct readings *readings,
                 struct questions *ret)
{
    ret->swap = swap_room_is_stale(readings) || is_evicting(&control->tenants, readings);
    ret->audit = audit_ask(&control->audit, readings);
    gauges_ask(&control->tenants, readings, control->host.observe, ret->tenants);
}

/* Returns whether the tiers have changed, or who places pages on them. */
static bool follow_host(struct host *host, const struct readings *readings,
                        const struct audit *audit)
{
    const struct topology *topology = &readings->layout.topology;
    bool changed = host->topology.fast != topology->fast || host->topology.slow != topology->slow;
    bool could_move = host->may_move;

    host->features = readings->features;
    if (audit_has_failed(audit))
        features_turn_off(&host->features, FEATURE_USAGE, FEATURE_WRONG_READING);
    host->may_move =
        !host->observe && features_have(&host->features, FEATURE_PLACEMENT) && !audit_doubts(audit);
    host->settings = *readings->settings;
    host->topology = *topology;
    memcpy(host->nodes, readings->nodes, sizeof(host->nodes));
    return changed || host->may_move != could_move;
}

/* Returns whether one has gone. */
static bool follow_tenants(struct tenants *tenants, struct schedule *schedule,
                           const struct readings *readings)
{
    bool gone = false;

    FOR_EACH_TENANT (tenant, tenants) {
        if (readings_have(readings, tenant->slot, tenant->id))
            continue;
        queue_withdraw(&schedule->queue, tenant, ALL_KINDS);
        crew_forget(&schedule->crew, tenant);
        tenant_free(TAKE_PTR(tenants->by_slot[tenant->slot]));
        gone = true;
    }
    tenants->count = 0;
    for (size_t i = 0; i < readings->tenant_count; i++) {
        const struct tenant_reading *reading = readings->tenants[i];
        struct tenant **tenant = &tenants->by_slot[reading->slot];

        if (!*tenant && !(*tenant = tenant_new(reading, readings->now_us)))
            continue;
        (*tenant)->settings = *reading->settings;
        (*tenant)->usage = reading->usage;
        sources_mend_stat(&(*tenant)->usage.stat, (*tenant)->scan.mapped_cache_bytes);
        (*tenant)->counters = reading->counters;
        tenants->list[tenants->count++] = *tenant;
    }
    return gone;
}

/* Returns whether something had to be put off. */
static bool decide(struct control *control, const struct readings *readings)
{
    const struct host *host = &control->host;
    const struct tenants *tenants = &control->tenants;
    struct queue *queue = &control->schedule.queue;
    bool retiered, put_off = readings->wants_walk;

    audit_update(&control->audit, readings);
    retiered = follow_host(&control->host, readings, &control->audit);
    if (follow_tenants(&control->tenants, &control->schedule, readings) || retiered)
        control->settings_changed_us = host->now_us;
    FOR_EACH_TENANT (tenant, tenants)
        if (retiered)
            pace_hurry(&tenant->scan.pace);
    if (!readings->has_usage)
        return put_off;

    swap_room_update(&control->swap_room, readings, tenants);
    trends_update(&control->trends, host, tenants, control->moves.plan.nodes);
    FOR_EACH_TENANT (tenant, tenants) {
        put_off |= gauges_update(tenant, readings);
        thrashing_update(host, tenant);
        backstop_follow(host, tenant);
    }
    moves_decide(&control->moves, host, tenants, control->trends.headroom, queue);
    backstop_update(&control->backstop, host, tenants, control->moves.plan.nodes);
    FOR_EACH_TENANT (tenant, tenants)
        evictions_decide(&control->swap_room, host, tenant, queue);
    return put_off;
}

/* The tenant goes on without its job, and decides afresh what it wants. */
static void start_over(struct queue *queue, struct tenant *tenant)
{
    queue_withdraw(queue, tenant, ALL_KINDS);
    scans_restart(&tenant->scan);
    tenant->move.in_round = false;
}

static void dispatch(struct schedule *schedule, struct swap_room *room, const struct host *host,
                     struct orders *orders)
{
    for (struct tenant *tenant; (tenant = crew_abandon(&schedule->crew, host->now_us));)
        start_over(&schedule->queue, tenant);

    orders->job_count = 0;
    for (struct assignment *job; (job = schedule_next(schedule, host));) {
        if (job->order.kind == JOB_MOVE)
            job->order.move = moves_prepare(host, job->tenant, room->swap.total_bytes);
        else if (job->order.kind == JOB_EVICT)
            job->order.evict = evictions_prepare(room, host, job->tenant);
        else
            job->order.scan = scans_prepare(host, job->tenant);
        orders->jobs[orders->job_count++] = job->order;
    }
    orders->cancelled = crew_cancelled(&schedule->crew);
}

void control_step(struct control *control, const struct readings *readings, struct orders *ret)
{
    const struct network_settings *network = &control->host.settings.network;
    const struct tenant_reading *stalled = readings->alarms.stalled;
    struct schedule *schedule = &control->schedule;
    struct host *host = &control->host;
    bool tick = readings->occasion == OCCASION_TICK, active = false;

    host->now_us = readings->now_us;
    crew_watch(&schedule->crew, readings->workers, host->now_us);
    if (tick)
        active = decide(control, readings);
    if (readings->occasion != OCCASION_NEWS && readings->has_usage)
        active |= scans_decide(host, &control->tenants, &schedule->queue);
    if (stalled && control->tenants.by_slot[stalled->slot])
        offloading_stalled(control->tenants.by_slot[stalled->slot]);
    dispatch(schedule, &control->swap_room, host, ret);
    ret->kernel_demotes = backstop_decide(&control->backstop, readings->alarms, host->now_us);

    if (tick && readings->has_usage) {
        if (guards_order(host, &control->tenants, control->moves.plan.nodes, ret))
            control->settings_changed_us = host->now_us;
        ret->usage_is_wrong = audit_has_failed(&control->audit);
        ret->mismatch = control->audit.mismatch;
        ret->dscp = network->dscp[network->by_urgency ? control->trends.urgency - 1 : 0];
    }
    if (readings->occasion != OCCASION_NEWS) {
        bool had_work = TAKE(schedule->queue.urgent_work, false);
        enum mood mood = active || had_work || schedule->held ? MOOD_ACTIVE
                         : network->family || is_evicting(&control->tenants, readings)
                             ? MOOD_WATCHFUL
                             : MOOD_CALM;

        cadence_ticked(&control->cadence, readings, mood, had_work);
        cadence_meet(&control->cadence, gauges_deadline_us(&control->tenants));
    }
    cadence_alarm(&control->cadence, readings->alarms);
    cadence_order(&control->cadence, readings, control->settings_changed_us, ret);
}

/* Returns whether the next tick is wanted at once. */
static bool conclude(struct control *control, const struct assignment *job,
                     const struct result *result)
{
    struct queue *queue = &control->schedule.queue;
    bool hasten;

    if (job->order.kind == JOB_EVICT)
        return evictions_conclude(queue, job, result);
    if (job->order.kind == JOB_MOVE) {
        trends_moved(&control->trends, job, result);
        return moves_conclude(&control->moves, job, result);
    }
    hasten = scans_conclude(&control->host, job->tenant, result, queue);
    if (result->scan.finished) {
        backstop_scanned(&control->host, &job->tenant->displaced, result->scan.trespass_bytes);
        visitors_introduce(&control->tenants, job->tenant->slot, &result->scan);
        control->scanned_bytes += result->scan.tally->outcome.seen_bytes;
    }
    return hasten;
}

void control_done(struct control *control, const struct result *result)
{
    struct schedule *schedule = &control->schedule;
    struct assignment *job = &schedule->crew.jobs[result->worker];
    struct tenant *tenant = crew_finish(job);

    /* The budgets pay for what was done, whoever is left to hear of it. */
    control->host.now_us = result->now_us;
    walk_budget_charge(&schedule->budget, &control->host, job, result->walk_cpu_us,
                       control->tenants.count);
    if (job->order.kind == JOB_EVICT)
        swap_room_settle(&control->swap_room, &control->host, &job->order.evict,
                         result->evict.swapped_bytes);
    if (job->order.kind == JOB_MOVE)
        credit_spend(&control->moves.credit,
                     result->move.promoted_bytes + result->move.demoted_bytes);
    if (!tenant)
        return;
    if (result->unstarted)
        start_over(&schedule->queue, tenant);
    else if (conclude(control, job, result))
        cadence_hasten(&control->cadence);
    queue_withdraw(&schedule->queue, tenant, 0);
}

void control_describe(const struct control *control, const struct readings *readings,
                      struct tenant_status *tenants, struct status *ret)
{
    const struct host_swap *swap = &control->swap_room.swap;
    const struct host *host = &control->host;

    *ret = (struct status){
        .observe = host->observe,
        .features = host->features,
        .tier_source = host->topology.source,
        .protection_scale = control->moves.plan.protection_scale,
        .numa_balancing = readings->numa_balancing,
        .swap_backend = swap->backend,
        .swap_total_bytes = swap->total_bytes,
        .swap_free_bytes = swap->free_bytes,
        .urgency = control->trends.urgency,
        .ticks = control->cadence.ticks,
        .longest_tick_gap_us = control->cadence.longest_gap_us,
        .scan_cpu_us = control->schedule.budget.spent_us,
        .scanned_bytes = control->scanned_bytes,
        .workers_blocked = crew_count_blocked(&control->schedule.crew, host->now_us),
        .tenants_refused = readings->refused_tenants,
        .tenants = tenants,
    };
    describe_nodes(host, control->moves.plan.nodes, control->trends.headroom, ret);
    for (size_t i = 0; i < readings->tenant_count; i++) {
        const struct tenant_reading *reading = readings->tenants[i];
        const struct tenant *tenant = control->tenants.by_slot[reading->slot];
        struct tenant_status *status = i ? &tenants[ret->tenant_count++] : &ret->other;

        *status =
            tenant ? describe_tenant(host, tenant, swap->zram_cost) : (struct tenant_status){};
        status->cgroup = i ? reading->path : NULL;
        status->names = reading->names;
        status->policy = reading->policy;
        status->policy_line = reading->policy_line;
        status->settings = *reading->settings;
    }
}
