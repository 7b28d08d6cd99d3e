/* Reads a tenant's PSI and memory.stat when they are due, and keeps its PSI triggers. */
#include "cleanup.h"
#include "kernel/cgroup.h"
#include "tierd/daemon.h"

#define EARLY_US (100 * MSEC) /* a tick comes a little before or after its time */
#define OVERDUE_US (5 * SEC)  /* past this, a reading no longer waits for its turn */
/* What a long interval allows in all would be a window of solid stall, and so never trigger. */
#define MAX_TRIGGER_PERIOD_US (6 * SEC)
#define GROWTH_PART 256 /* of its demand; less than this, or than a MiB, is noise */

static int on_trigger(sd_event_source *source, int fd, uint32_t events, void *context)
{
    struct tenant *tenant = context;
    struct evict_state *evict = &tenant->evict;

    (void)fd;
    /* An error means that the cgroup is gone. */
    if (events & EPOLLERR)
        return sd_event_source_set_enabled(source, SD_EVENT_OFF);
    evict->triggered = true;
    evict->state = OFFLOAD_STATE_PRESSURE;
    if (evict->offload_owed > 0)
        evict->offload_owed = 0;
    if (tenant->running && tenant->job.kind == JOB_EVICT && !evict->early_bytes)
        tenant->job.cancelled = true;
    return 0;
}

static void open_triggers(const struct daemon *daemon, struct tenant *tenant, int dir_fd)
{
    const struct offload_settings *settings = &tenant->settings->offload;

    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        sd_event_source **source = &tenant->evict.triggers[resource];
        int fd = *source
                     ? -1
                     : memcg_open_trigger(dir_fd, resource, settings->pressure,
                                          min_u64(settings->interval_us, MAX_TRIGGER_PERIOD_US));

        if (fd < 0)
            continue;
        if (sd_event_add_io(daemon->event, source, fd, EPOLLPRI, on_trigger, tenant) < 0)
            close(fd);
        else
            sd_event_source_set_io_fd_own(*source, true);
    }
}

static void read_pressure(struct evict_state *evict, int dir_fd, uint64_t now_us)
{
    bool had_psi = TAKE(evict->has_psi, false);
    uint64_t worst = 0;

    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        uint64_t total;

        if (memcg_read_stall(dir_fd, resource, &total) < 0)
            continue;
        evict->has_psi = true;
        worst = max_u64(worst, sub_sat(total, evict->stall_us[resource]));
        evict->stall_us[resource] = total;
    }
    evict->pressure = had_psi ? (double)worst / (double)(now_us - evict->measured_us) : 0;
    evict->measured_us = now_us;
}

static void follow_refaults(struct tenant *tenant, uint64_t now_us)
{
    struct evict_state *evict = &tenant->evict;
    uint64_t more = tenant->counters->refaulted_pages * PAGE_BYTES - evict->refaulted_bytes;

    evict->refaulted_bytes += more;
    if (evict->stat_us)
        evict->refault_rate = (double)more * SEC / (double)(now_us - evict->stat_us);
}

/* Dropped cache is a saving only while the cache stays smaller for it, whatever refills it. */
static void follow_cache(struct tenant *tenant)
{
    struct evict_state *evict = &tenant->evict;
    uint64_t cache =
        tenant_stat(tenant, MEMCG_FILE_MAPPED) + tenant_stat(tenant, MEMCG_FILE_UNMAPPED);

    evict->peak_cache_bytes = max_u64(evict->peak_cache_bytes, cache);
    evict->dropped_bytes = min_u64(evict->dropped_bytes, evict->peak_cache_bytes - cache);
}

/*
 * Pages that come back are not growth. If they were, early eviction would feed itself for ever in
 * a tenant that fits under its limit.
 */
static void follow_demand(struct tenant *tenant, uint64_t now_us)
{
    struct evict_state *evict = &tenant->evict;
    uint64_t demand =
        tenant_footprint(tenant) + tenant_swapped_bytes(tenant) + evict->dropped_bytes;

    /* The figures are read moments apart, so they do not add up while pages are leaving. */
    if (tenant->running && tenant->job.kind == JOB_EVICT)
        return;
    if (!evict->stat_us || demand < evict->least_demand) {
        evict->least_demand = demand;
    } else if (demand - evict->least_demand >= max_u64(demand / GROWTH_PART, MIB)) {
        evict->least_demand = demand;
        evict->grew_us = now_us;
        /* Eviction holds its footprint still, so nothing else shows that it has new pages. */
        if (evict->early_bytes)
            pace_hurry(&tenant->scan.pace);
    }
}

static void read_stat(struct tenant *tenant, int dir_fd, uint64_t now_us)
{
    if (memcg_read_stat(dir_fd, &tenant->usage.stat) == 0) {
        follow_refaults(tenant, now_us);
        follow_cache(tenant);
        follow_demand(tenant, now_us);
    }
    tenant->evict.stat_us = now_us;
}

static uint64_t pressure_due_us(const struct tenant *tenant)
{
    /* The first step need not wait for a long interval, only for heat. */
    bool starting = tenant_offloads(tenant) && !tenant->evict.has_stepped;

    if (!tenant->evict.measured_us)
        return tenant->born_us - EARLY_US;
    return tenant->evict.measured_us + (starting ? SEC : tenant->settings->offload.interval_us);
}

/* Early eviction needs growth and the miss rate as they are now. */
static uint64_t stat_due_us(const struct tenant *tenant)
{
    const struct evict_state *evict = &tenant->evict;

    return evict->threshold.margin || tenant->usage.memory.current >= evict->threshold_bytes
               ? evict->stat_us + CYCLE_US
               : UNLIMITED;
}

bool pressure_measure(struct daemon *daemon, struct tenant *tenant, unsigned *allowance)
{
    struct evict_state *evict = &tenant->evict;
    uint64_t now = daemon->now_us, due = pressure_due_us(tenant);
    bool measure = now + EARLY_US >= due, watch = tenant_offloads(tenant) && !daemon->observe;
    /* A reload may drop the triggers, perhaps in the middle of a step. */
    bool unwatched = watch && evict->offload_owed > 0 && !evict->triggers[RESOURCE_MEMORY];
    AUTO_CLOSE int fd = -1;

    if (!tenant->usage.has_memcg || (!measure && !unwatched && now < stat_due_us(tenant)))
        return false;
    if (!*allowance && now < due + OVERDUE_US) {
        daemon->active |= measure;
        return false;
    }
    *allowance -= *allowance > 0;
    fd = cgroup_open(daemon->cgroup_root_fd, tenant->path, tenant->id);
    if (fd < 0)
        return false;
    if (watch)
        open_triggers(daemon, tenant, fd);
    if (measure)
        read_pressure(evict, fd, now);
    read_stat(tenant, fd, now);
    return measure;
}
