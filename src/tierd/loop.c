/* Passes readings to the controller, and its orders on. It decides nothing. Start at tick(). */
#include "tierd/loop.h"

#include <malloc.h>
#include <signal.h>

#include "act/knobs.h"
#include "act/tripwires.h"
#include "cleanup.h"
#include "kernel/host.h"
#include "report/report.h"
#include "sense/discovery.h"
#include "sense/sense.h"
#include "tierd/server.h"

/* Runs the statement if the controller has said that the chore is due, and notes what it cost. */
#define CHORE(daemon, chore, statement)                                                            \
    do {                                                                                           \
        if ((daemon)->readings.now_us >= (daemon)->orders.chore_due_us[chore]) {                   \
            uint64_t began_us_ = host_thread_cpu_us();                                             \
            statement;                                                                             \
            (daemon)->readings.chores[chore] = (struct chore_reading){                             \
                (daemon)->readings.now_us, host_thread_cpu_us() - began_us_};                      \
        }                                                                                          \
    } while (false)

static void begin_step(struct workers *workers, struct control *control, struct readings *readings,
                       enum occasion occasion)
{
    for (const struct result *result; (result = workers_collect(workers));)
        control_done(control, result);
    readings->occasion = occasion;
    readings->now_us = host_now_us();
    workers_read(workers, readings->now_us, readings->workers);
}

static void end_step(struct workers *workers, sd_event_source *timer, const struct orders *orders,
                     struct readings *readings)
{
    workers_obey(workers, orders, readings);
    readings->alarms = (struct alarms){};
    sd_event_source_set_time(timer, orders->next_tick_us);
    sd_event_source_set_enabled(timer, SD_EVENT_ONESHOT);
}

/* `saved` is NULL where tierd only observes. */
static void hold_settings(struct saved *saved, struct demotion *demotion,
                          const struct orders *orders, const struct readings *readings,
                          struct journal *journal)
{
    AUTO_FREE char *path = NULL;
    int r = saved ? knobs_apply(saved, demotion, orders, readings, &path) : 0;

    journal_fault(journal, FAULT_SETTINGS, r, path ? path : "a setting");
}

static void follow_route(struct marking *marking, const struct network_settings *network,
                         struct journal *journal)
{
    AUTO_FREE char *why = NULL;

    if (marking_follow(marking, network, false, &why) < 0 && why)
        log_limited(&journal->limit, LOG_ERR, "%s", why);
}

static void follow_names(struct roster *roster, const struct config *config,
                         struct journal *journal)
{
    const char *runtime;
    int r = discovery_runtime_error(roster, &runtime);

    discovery_take_names(roster, config);
    journal_fault(journal, FAULT_RUNTIME, config->has_names ? r : 0, runtime);
}

static void tick(struct daemon *daemon)
{
    const struct config *config = daemon->setup.config;
    struct readings *readings = &daemon->readings;
    struct journal *journal = &daemon->journal;
    struct orders *orders = &daemon->orders;
    uint64_t began_us = host_thread_cpu_us();

    /* Sense */
    begin_step(daemon->workers, daemon->control, readings, OCCASION_TICK);
    follow_names(&daemon->roster, config, journal);
    if (discovery_check(&daemon->roster))
        CHORE(daemon, CHORE_WALK, discovery_walk(&daemon->roster, config));
    CHORE(daemon, CHORE_LAYOUT, sense_relayout(readings));
    journal_fault(
        journal, FAULT_USAGE,
        sense_usage(readings, daemon->probes, daemon->cgroup_root_fd, orders->usage_is_wrong),
        "/proc/zoneinfo");
    discovery_check(&daemon->roster);
    control_ask(daemon->control, readings, &daemon->questions);
    sense_answer(readings, &daemon->questions, daemon->probes, daemon->cgroup_root_fd,
                 &daemon->triggers);
    /* Decide */
    control_step(daemon->control, readings, orders);
    /* Act */
    end_step(daemon->workers, daemon->timer, orders, readings);
    if (readings->has_usage) {
        tripwires_arm(daemon->probes, orders, readings);
        CHORE(daemon, CHORE_SETTINGS,
              hold_settings(daemon->restores ? &daemon->saved : NULL, &daemon->demotion, orders,
                            readings, journal));
    }
    if (!daemon->setup.observe)
        CHORE(daemon, CHORE_ROUTE, follow_route(&daemon->marking, &config->host.network, journal));
    journal_fault(journal, FAULT_ROUTE, daemon->marking.route_error, "swap_target");
    /* Report */
    readings->numa_balancing = host_is_balancing();
    summary_update(&daemon->summary, daemon->control, readings, &daemon->setup, daemon->probes);
    marking_renew(&daemon->marking, orders->dscp, &daemon->summary.status);
    journal_features(journal, &daemon->summary.status, probes_support(daemon->probes)->details,
                     orders->mismatch);
    journal_changes(journal, &daemon->summary.status, readings);
    if (config->textfile)
        CHORE(daemon, CHORE_METRICS,
              journal_fault(journal, FAULT_METRICS,
                            summary_write_metrics(&daemon->summary, config->textfile),
                            config->textfile));
    /* Tenants that come and go leave gaps in the heap, and malloc gives back only its top. */
    CHORE(daemon, CHORE_TRIM, malloc_trim(0));
    readings->tick_cpu_us = host_thread_cpu_us() - began_us;
}

/* A step that reads no figures. */
static int glance(struct daemon *daemon, enum occasion occasion)
{
    begin_step(daemon->workers, daemon->control, &daemon->readings, occasion);
    control_step(daemon->control, &daemon->readings, &daemon->orders);
    end_step(daemon->workers, daemon->timer, &daemon->orders, &daemon->readings);
    return 0;
}

static int on_timer(sd_event_source *source, uint64_t now, void *context)
{
    struct daemon *daemon = context;

    (void)source, (void)now;
    if (daemon->orders.next_occasion == OCCASION_DOZE)
        return glance(daemon, OCCASION_DOZE);
    tick(daemon);
    return 0;
}

static int on_kernel_event(sd_event_source *source, int fd, uint32_t flags, void *context)
{
    struct daemon *daemon = context;
    unsigned events = probes_drain_events(daemon->probes);
    bool growth = events & 1U << EVENT_CHARGE;

    (void)source, (void)fd, (void)flags;
    daemon->readings.alarms = (struct alarms){
        .growth = growth,
        .other = !growth,
        .shortage = events & 1U << EVENT_SHORTAGE,
        .at_limit = events & 1U << EVENT_STALL,
    };
    return glance(daemon, OCCASION_NEWS);
}

static int on_names(sd_event_source *source, int fd, uint32_t flags, void *context)
{
    struct daemon *daemon = context;

    (void)source, (void)fd, (void)flags;
    directory_quiet(daemon->roster.directory);
    daemon->readings.alarms.other = true;
    return glance(daemon, OCCASION_NEWS);
}

static void on_stall(void *context, const struct tenant_reading *tenant)
{
    struct daemon *daemon = context;

    daemon->readings.alarms.stalled = tenant;
    glance(daemon, OCCASION_NEWS);
}

static int on_job_done(sd_event_source *source, int fd, uint32_t flags, void *daemon)
{
    (void)source, (void)fd, (void)flags;
    return glance(daemon, OCCASION_NEWS);
}

static uint64_t serve_refresh(void *context)
{
    struct daemon *daemon = context;

    if (host_now_us() >= daemon->orders.stale_us)
        tick(daemon);
    return daemon->summary.status.ticks;
}

static char *serve_status(void *context, bool packed)
{
    const struct daemon *daemon = context;

    return (packed ? report_pack : report_json)(&daemon->summary.status);
}

static char *serve_reload(void *context)
{
    struct daemon *daemon = context;
    char *reply = setup_reload(&daemon->setup, &daemon->roster, &daemon->marking);

    /* At once: the controller and the status know only of the tenants and policies before it. */
    tick(daemon);
    return reply;
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *daemon)
{
    if (info->ssi_signo != SIGHUP)
        return sd_event_exit(sd_event_source_get_event(source), 0);
    free(serve_reload(daemon));
    return 0;
}

static int on_watch(sd_event_source *source, uint64_t now, void *context)
{
    struct daemon *daemon = context;

    (void)now;
    if (setup_has_changed(&daemon->setup))
        free(serve_reload(daemon));
    sd_event_source_set_time_relative(source, WATCH_US);
    return sd_event_source_set_enabled(source, SD_EVENT_ONESHOT);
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
        r = sd_event_add_io(event, NULL, directory_fd(daemon->roster.directory), EPOLLIN, on_names,
                            daemon);
    if (r >= 0 && daemon->setup.watch)
        r = sd_event_add_time(event, NULL, CLOCK_MONOTONIC, 0, 0, on_watch, daemon);
    if (r >= 0)
        r = sd_event_set_watchdog(event, true);
    if (r < 0)
        return r;
    daemon->triggers.event = event;
    daemon->triggers.stalled = on_stall;
    daemon->triggers.context = daemon;
    tick(daemon);
    return server_open(event, handlers, &daemon->server);
}
