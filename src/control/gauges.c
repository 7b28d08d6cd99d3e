#include "control/gauges.h"

#include "control/limits.h"
#include "control/trends.h"
#include "take.h"

#define JITTER_US (100 * MSEC) /* a tick comes a little before or after its time */
/* Each costs three file reads. Eight active ticks, or 2 s, get through all tenants at this pace. */
#define QUESTIONS_PER_TICK(tenants) (32 + (tenants) / 8)
#define OVERDUE_US (5 * SEC) /* so one that is this late has been passed over, and goes first */
#define LATE_PART 6 /* of an interval; with the default one, a calm tick is always soon enough */
/* TMO's interval. What a longer one allows in all would be a window of solid stall. */
#define MAX_TRIGGER_PERIOD_US (6 * SEC)
/* A judgement: a change of less than this part of its demand, or than a MiB, is noise. */
#define GROWTH_PART 256
/* Judgements: among more than a few tenants, those where nothing changes take turns to be read. */
#define FEW_TENANTS 16
#define STILL_SPACING_US SEC

/* Any of these changes when a tenant allocates, frees, or waits for memory. */
static uint64_t memory_mark(const struct usage *usage, const struct counters *counters)
{
    return usage->memory.current * 3 + usage->memory.swap + counters->charged * 5 +
           counters->stalls;
}

bool gauges_are_still(const struct tenant *tenant, const struct tenant_reading *reading)
{
    const struct gauges *gauges = &tenant->gauges;

    if (tenant_offloads(tenant) &&
        !(tenant->offload.found_nothing && pace_is_ripe(&tenant->scan.pace, gauges->measured_us)))
        return false;
    return gauges->pressure == 0 &&
           gauges->mark == memory_mark(&reading->usage, &reading->counters);
}

static uint64_t pressure_due_us(const struct tenant *tenant, const struct readings *readings)
{
    uint64_t wait_us = tenant->settings.offload.interval_us;

    if (!tenant->gauges.measured_us)
        return tenant->born_us;
    /* The first step need not wait for a long interval, only for heat. */
    if (tenant_offloads(tenant) && !tenant->offload.has_stepped)
        wait_us = SEC;
    else if (gauges_are_still(tenant, readings->by_slot[tenant->slot]))
        wait_us = max_u64(wait_us, sub_sat(readings->tenant_count, FEW_TENANTS) * STILL_SPACING_US);
    return tenant->gauges.beat_us + wait_us;
}

uint64_t gauges_deadline_us(const struct tenants *tenants)
{
    uint64_t deadline_us = UNLIMITED;

    FOR_EACH_TENANT (tenant, tenants) {
        uint64_t interval_us = tenant->settings.offload.interval_us;

        if (tenant->offload.step_bytes && !tenant->offload.found_nothing)
            deadline_us = min_u64(deadline_us,
                                  tenant->gauges.beat_us + interval_us + interval_us / LATE_PART);
    }
    return deadline_us;
}

static bool wants_stat(const struct tenant *tenant, const struct tenant_reading *reading,
                       uint64_t now_us)
{
    /* Early eviction needs growth and the miss rate as they are now. */
    return limits_press(&tenant->limits, &reading->usage) &&
           now_us >= tenant->gauges.stat_us + CYCLE_US;
}

/* The stall that a whole interval allows, which ends a step if it falls within one window. */
static uint64_t trigger_us(const struct offload_settings *settings)
{
    uint64_t period = clamp_u64(settings->interval_us, TRIGGER_WINDOW_US, MAX_TRIGGER_PERIOD_US);

    return settings->profile == OFFLOAD_OFF
               ? 0
               : clamp_u64(scale_u64(period, settings->pressure), 1, TRIGGER_WINDOW_US);
}

void gauges_ask(const struct tenants *tenants, const struct readings *readings, bool observe,
                struct question *ret)
{
    size_t allowance = QUESTIONS_PER_TICK(readings->tenant_count);
    uint64_t now = readings->now_us;

    for (size_t i = 0; i < readings->tenant_count; i++) {
        const struct tenant_reading *reading = readings->tenants[i];
        const struct tenant *tenant = tenants->by_slot[reading->slot];
        bool known = tenant && tenant->id == reading->id;
        uint64_t due = known ? pressure_due_us(tenant, readings) : now;
        bool measure = !known || now + JITTER_US >= due, wanted;

        ret[i] = (struct question){
            .trigger_us = observe ? 0 : trigger_us(&reading->settings->offload),
        };
        /* A step that is under way must not go without its trigger. */
        wanted = measure || wants_stat(tenant, reading, now) ||
                 (ret[i].trigger_us != reading->trigger_us && tenant->offload.owed_bytes > 0);
        if (!reading->usage.has_memcg || !wanted || (!allowance && now < due + OVERDUE_US))
            continue;
        allowance -= allowance > 0;
        ret[i].stat = true;
        ret[i].pressure = measure;
    }
}

static void follow_pressure(struct gauges *gauges, const uint64_t stall_us[RESOURCE_COUNT],
                            uint64_t now_us)
{
    bool had_psi = TAKE(gauges->has_psi, false);
    uint64_t worst = 0;

    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        if (stall_us[resource] == UNLIMITED)
            continue;
        gauges->has_psi = true;
        worst = max_u64(worst, sub_sat(stall_us[resource], gauges->stall_us[resource]));
        gauges->stall_us[resource] = stall_us[resource];
    }
    gauges->pressure = had_psi ? (double)worst / (double)(now_us - gauges->measured_us) : 0;
    gauges->measured_us = now_us;
}

/*
 * Pages that come back are not growth. If they were, early eviction would feed itself for ever in
 * a tenant that fits under its limit.
 */
static void follow_demand(struct tenant *tenant, uint64_t now_us)
{
    uint64_t demand = tenant_footprint(tenant) + tenant_offloaded_bytes(tenant);
    struct gauges *gauges = &tenant->gauges;

    if (!gauges->stat_us || demand < gauges->least_demand) {
        gauges->least_demand = demand;
    } else if (demand - gauges->least_demand >= max_u64(demand / GROWTH_PART, MIB)) {
        gauges->least_demand = demand;
        gauges->grew_us = now_us;
        /* Eviction holds its footprint still, so nothing else shows that it has new pages. */
        if (tenant->early.bytes)
            pace_hurry(&tenant->scan.pace);
    }
}

static void follow_stat(struct tenant *tenant, uint64_t now_us)
{
    struct gauges *gauges = &tenant->gauges;
    uint64_t refaulted = tenant->counters.refaulted - gauges->refaulted_bytes;
    uint64_t cache =
        tenant_stat(tenant, MEMCG_FILE_MAPPED) + tenant_stat(tenant, MEMCG_FILE_UNMAPPED);

    gauges->refaulted_bytes += refaulted;
    if (gauges->stat_us && now_us > gauges->stat_us)
        gauges->refault_rate = (double)refaulted * SEC / (double)(now_us - gauges->stat_us);
    /* Dropped cache is a saving only while the cache stays smaller for it, whatever refills it. */
    gauges->peak_cache_bytes = max_u64(gauges->peak_cache_bytes, cache);
    tenant->evicted.dropped_bytes =
        min_u64(tenant->evicted.dropped_bytes, gauges->peak_cache_bytes - cache);
    /* The figures are read moments apart, so they do not add up while pages are leaving. */
    if (!tenant_runs(tenant, JOB_EVICT))
        follow_demand(tenant, now_us);
    gauges->stat_us = now_us;
}

bool gauges_update(struct tenant *tenant, const struct readings *readings)
{
    const struct tenant_reading *reading = readings->by_slot[tenant->slot];
    uint64_t now_us = readings->now_us;

    if (reading->read_pressure) {
        uint64_t due_us = pressure_due_us(tenant, readings),
                 slip_us = tenant->settings.offload.interval_us / 2;

        /* A tick that is late does not put all later steps off. */
        tenant->gauges.beat_us =
            due_us <= now_us + JITTER_US && now_us < due_us + slip_us ? due_us : now_us;
        follow_pressure(&tenant->gauges, reading->stall_us, now_us);
        tenant->gauges.mark = memory_mark(&reading->usage, &reading->counters);
    }
    if (reading->read_stat)
        follow_stat(tenant, now_us);
    return tenant->usage.has_memcg && !reading->read_pressure &&
           now_us + JITTER_US >= pressure_due_us(tenant, readings);
}
