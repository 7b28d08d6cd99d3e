/* The loop that takes every decision. */
#include <malloc.h>
#include <signal.h>

#include "cleanup.h"
#include "report/report.h"
#include "tierd/daemon.h"
#include "tierd/server.h"

#define CALM_TICK_US SEC
#define ACTIVE_TICK_US (250 * MSEC)
#define MIN_SPACING_US (10 * MSEC)
#define TRIM_SPACING_US (10 * SEC)
#define TICK_CPU_PART 8 /* however often it is woken, the loop takes one part in this many */

static void set_timer(struct daemon *daemon, uint64_t due_us)
{
    daemon->tick_due_us = due_us;
    sd_event_source_set_time(daemon->timer, due_us);
    sd_event_source_set_enabled(daemon->timer, SD_EVENT_ONESHOT);
}

static uint64_t least_spacing(const struct daemon *daemon)
{
    return min_u64(max_u64(daemon->tick_cost_us * TICK_CPU_PART, MIN_SPACING_US), CALM_TICK_US);
}

static void begin_tick(struct daemon *daemon)
{
    uint64_t now = host_now_us();

    if (daemon->ticks++)
        daemon->longest_tick_gap_us = max_u64(daemon->longest_tick_gap_us, now - daemon->now_us);
    daemon->now_us = now;
    daemon->active = false;
}

static void end_tick(struct daemon *daemon, uint64_t cost_us)
{
    /* Tenants that allocate and free without growing wake the loop for nothing; it learns that. */
    bool in_vain = TAKE(daemon->woken_by_charge, false) && !daemon->schedule.urgent_work;

    daemon->wake_spacing_us =
        in_vain ? min_u64(daemon->wake_spacing_us * 2 + MIN_SPACING_US, ACTIVE_TICK_US) : 0;
    daemon->schedule.urgent_work = false;
    daemon->sensed_us = daemon->now_us;
    daemon->may_doze = !daemon->active && !daemon->evicting && !daemon->marking.mark;
    daemon->tick_cost_us = (3 * daemon->tick_cost_us + cost_us) / 4;
    set_timer(daemon, daemon->now_us + max_u64(daemon->active ? ACTIVE_TICK_US : CALM_TICK_US,
                                               least_spacing(daemon)));
}

/* Tenants that come and go leave gaps in the heap, and malloc by itself gives back only its top. */
static void trim_heap(struct daemon *daemon)
{
    if (daemon->now_us < daemon->trim_due_us)
        return;
    malloc_trim(0);
    daemon->trim_due_us = daemon->now_us + TRIM_SPACING_US;
}

static void tick(struct daemon *daemon)
{
    uint64_t cpu = host_thread_cpu_us();

    begin_tick(daemon);
    /* Sense */
    discovery_update(daemon);
    if (sense_memory(daemon) == 0) {
        trends_update(daemon);
        /* Decide */
        moves_decide(daemon);
        evictions_decide(daemon);
        scans_decide(daemon);
        /* Act */
        schedule_dispatch(daemon);
        tripwires_arm(daemon);
        marking_renew(daemon);
        knobs_apply(daemon);
    }
    /* Report */
    journal_changes(daemon);
    summary_write_metrics(daemon);
    trim_heap(daemon);
    end_tick(daemon, host_thread_cpu_us() - cpu);
}

/* While all is calm, every other tick only starts the probes that are due, and reads nothing. */
static void doze(struct daemon *daemon)
{
    begin_tick(daemon);
    scans_decide(daemon);
    schedule_dispatch(daemon);
    daemon->may_doze = false;
    set_timer(daemon, daemon->now_us + (daemon->active ? ACTIVE_TICK_US : CALM_TICK_US));
}

static void hasten_to(struct daemon *daemon, uint64_t spacing_us)
{
    daemon->may_doze = false;
    set_timer(daemon, min_u64(daemon->tick_due_us,
                              daemon->now_us + max_u64(least_spacing(daemon), spacing_us)));
}

void loop_hasten(struct daemon *daemon)
{
    hasten_to(daemon, 0);
}

static int on_timer(sd_event_source *source, uint64_t now, void *context)
{
    struct daemon *daemon = context;

    (void)source, (void)now;
    if (daemon->may_doze)
        doze(daemon);
    else
        tick(daemon);
    return 0;
}

static int on_kernel_event(sd_event_source *source, int fd, uint32_t flags, void *context)
{
    struct daemon *daemon = context;
    unsigned events = probes_drain_events(daemon->probes);

    (void)source, (void)fd, (void)flags;
    daemon->woken_by_charge |= events & 1U << EVENT_CHARGE;
    hasten_to(daemon, events & 1U << EVENT_CHARGE ? daemon->wake_spacing_us : 100 * MSEC);
    return 0;
}

static int on_job_done(sd_event_source *source, int fd, uint32_t flags, void *daemon)
{
    (void)source, (void)fd, (void)flags;
    schedule_collect(daemon);
    schedule_dispatch(daemon);
    return 0;
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *daemon)
{
    if (info->ssi_signo != SIGHUP)
        return sd_event_exit(sd_event_source_get_event(source), 0);
    free(reload_request(daemon));
    return 0;
}

static uint64_t serve_refresh(void *context)
{
    struct daemon *daemon = context;

    if (host_now_us() - daemon->sensed_us >= max_u64(4 * least_spacing(daemon), 100 * MSEC))
        tick(daemon);
    return daemon->ticks;
}

static char *serve_status(void *daemon)
{
    return summary_render(daemon, report_json);
}

static char *serve_reload(void *daemon)
{
    char *reply = reload_request(daemon);

    /* So that a status asked for next shows the new policy in force. */
    tick(daemon);
    return reply;
}

int loop_open(struct daemon *daemon)
{
    static const int signals[] = {SIGTERM, SIGINT, SIGHUP};
    struct server_handlers handlers = {serve_refresh, serve_status, serve_reload, daemon};
    sd_event *event = daemon->event;
    int r = sd_event_add_time(event, &daemon->timer, CLOCK_MONOTONIC, 0, MSEC, on_timer, daemon);

    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(signals); i++)
        r = sd_event_add_signal(event, NULL, signals[i], on_signal, daemon);
    if (r >= 0)
        r = sd_event_add_io(event, NULL, probes_event_fd(daemon->probes), EPOLLIN, on_kernel_event,
                            daemon);
    if (r >= 0)
        r = sd_event_add_io(event, NULL, workers_fd(daemon->workers), EPOLLIN, on_job_done, daemon);
    if (r >= 0)
        r = sd_event_set_watchdog(event, true);
    if (r < 0)
        return r;
    tick(daemon);
    return server_open(event, handlers, &daemon->server);
}
