/* Reads a tenant's PSI and memory.stat at its offload interval, and keeps its PSI triggers. */
#include "cleanup.h"
#include "kernel/cgroup.h"
#include "tierd/daemon.h"

#define EARLY_US (100 * MSEC) /* a tick comes a little before or after its time */

static int on_trigger(sd_event_source *source, int fd, uint32_t events, void *context)
{
    struct tenant *tenant = context;

    (void)fd;
    /* An error means that the cgroup is gone. */
    if (events & EPOLLERR)
        return sd_event_source_set_enabled(source, SD_EVENT_OFF);
    tenant->evict.triggered = true;
    tenant->evict.state = OFFLOAD_STATE_PRESSURE;
    if (tenant->evict.offload_owed > 0)
        tenant->evict.offload_owed = 0;
    if (tenant->running && tenant->job.kind == JOB_EVICT && !tenant->job.evict.insist)
        tenant->job.cancelled = true;
    return 0;
}

/* A trigger fires when the stall that a whole interval allows has come within one window. */
static void open_trigger(const struct daemon *daemon, struct tenant *tenant, int dir_fd,
                         enum resource resource)
{
    const struct offload_settings *settings = &tenant->settings->offload;
    sd_event_source **source = &tenant->evict.triggers[resource];
    int fd =
        memcg_open_trigger(dir_fd, resource, scale_u64(settings->interval_us, settings->pressure));

    if (fd < 0)
        return;
    if (sd_event_add_io(daemon->event, source, fd, EPOLLPRI, on_trigger, tenant) < 0)
        close(fd);
    else
        sd_event_source_set_io_fd_own(*source, true);
}

static void read_pressure(const struct daemon *daemon, struct tenant *tenant, int dir_fd,
                          uint64_t elapsed_us)
{
    struct evict_state *evict = &tenant->evict;
    uint64_t worst = 0;
    bool had_psi = evict->has_psi;

    evict->has_psi = false;
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        uint64_t total;

        if (memcg_read_stall(dir_fd, resource, &total) < 0)
            continue;
        evict->has_psi = true;
        worst = max_u64(worst, sub_sat(total, evict->stall_us[resource]));
        evict->stall_us[resource] = total;
        if (tenant_offloads(tenant) && !daemon->observe && !evict->triggers[resource])
            open_trigger(daemon, tenant, dir_fd, resource);
    }
    evict->pressure = had_psi ? (double)worst / (double)elapsed_us : 0;
}

static uint64_t refaulted(const struct tenant *tenant)
{
    return tenant_stat(tenant, MEMCG_REFAULTED_ANON) + tenant_stat(tenant, MEMCG_REFAULTED_FILE);
}

static void read_stat(struct tenant *tenant, int dir_fd, uint64_t elapsed_us)
{
    uint64_t file_refaults = tenant->usage.stat.bytes[MEMCG_REFAULTED_FILE];
    struct evict_state *evict = &tenant->evict;
    uint64_t before = evict->refaulted_bytes;

    if (memcg_read_stat(dir_fd, &tenant->usage.stat) < 0)
        return;
    file_refaults = sub_sat(tenant->usage.stat.bytes[MEMCG_REFAULTED_FILE], file_refaults);
    evict->dropped_bytes = sub_sat(evict->dropped_bytes, file_refaults);
    /* Nested tenants are read at other moments, and a counter must not go back. */
    evict->refaulted_bytes = max_u64(before, refaulted(tenant));
    if (evict->measured_us)
        evict->refault_rate = (double)(evict->refaulted_bytes - before) * SEC / (double)elapsed_us;
}

bool pressure_measure(struct daemon *daemon, struct tenant *tenant, unsigned *allowance)
{
    struct evict_state *evict = &tenant->evict;
    uint64_t elapsed = daemon->now_us - evict->measured_us;
    /* The pullback of a lowered threshold needs the miss rate as it is now. */
    uint64_t interval = evict->threshold.margin && !tenant_offloads(tenant)
                            ? SEC
                            : tenant->settings->offload.interval_us;
    AUTO_CLOSE int fd = -1;

    if (!tenant->usage.has_memcg || (evict->measured_us && elapsed + EARLY_US < interval))
        return false;
    if (!*allowance) {
        daemon->active = true;
        return false;
    }
    --*allowance;
    fd = cgroup_open(daemon->cgroup_root_fd, tenant->path, tenant->id);
    if (fd >= 0) {
        read_pressure(daemon, tenant, fd, elapsed);
        read_stat(tenant, fd, elapsed);
    }
    evict->measured_us = daemon->now_us;
    return fd >= 0;
}
