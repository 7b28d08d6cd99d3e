#include "tierd/startup.h"

#include <malloc.h>
#include <signal.h>
#include <string.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>

#include "cleanup.h"
#include "control_socket.h"
#include "kernel/cgroup.h"
#include "kernel/host.h"
#include "kernel/priority.h"
#include "kernel/requirements.h"
#include "tierd/lock.h"
#include "tierd/loop.h"
#include "tierd/restore.h"
#include "tierd/server.h"

#define STOP_WAIT_US (2 * SEC) /* four times the longest slice */
/* A tenant that offloads has two PSI triggers. */
#define WANTED_DESCRIPTORS (2 * MAX_TENANTS + 1024)

static bool fail(const char *why)
{
    log_line(LOG_ERR, "%s", why);
    return false;
}

static void raise_descriptor_limit(void)
{
    struct rlimit files;

    if (getrlimit(RLIMIT_NOFILE, &files) < 0)
        return;
    if (files.rlim_max < WANTED_DESCRIPTORS &&
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){WANTED_DESCRIPTORS, WANTED_DESCRIPTORS}) == 0)
        return;
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
}

/*
 * With this capability a PSI trigger gets a real-time kernel thread for its cgroup. The kernel
 * makes that thread with no lock held, and writes to freed memory if the cgroup is removed
 * meanwhile.
 */
static void drop_sys_resource(void)
{
    cap_t sets = cap_get_proc();

    if (sets &&
        cap_set_flag(sets, CAP_EFFECTIVE, 1, &(cap_value_t){CAP_SYS_RESOURCE}, CAP_CLEAR) == 0)
        cap_set_proc(sets);
    cap_free(sets);
}

static void prepare_process(void)
{
    sigset_t signals;

    /* Blocked before any thread starts, so that only the loop takes them. */
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);

    raise_descriptor_limit();
    drop_sys_resource();
    /* Our own memory comes out of the local tier: no huge pages, and no heap for each thread. */
    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
    mallopt(M_ARENA_MAX, 1);
}

static bool meets_requirements(void)
{
    for (size_t i = 0; i < requirement_count; i++) {
        char found[REQUIREMENT_TEXT_BYTES];
        const char *why = requirements[i].check(found);

        if (why && requirements[i].is_vital)
            return fail(why);
        if (why)
            log_line(LOG_WARNING, "%s", why);
    }
    return true;
}

static bool open_parts(struct daemon *daemon)
{
    const char *why;

    daemon->cgroup_root_fd = cgroup_open_root(&why);
    if (daemon->cgroup_root_fd < 0)
        return fail(why);
    if (!daemon->setup.observe &&
        !(daemon->restores = restore_take_over(&daemon->saved, daemon->cgroup_root_fd)))
        return false;
    if (probes_open(&daemon->probes, &why) < 0)
        return fail(why);
    daemon->roster = (struct roster){&daemon->readings, daemon->probes, &daemon->triggers,
                                     .cgroup_root_fd = daemon->cgroup_root_fd};
    daemon->control = control_new(daemon->setup.observe);
    daemon->workers = workers_new(daemon->probes, &daemon->demotion, daemon->cgroup_root_fd);
    if (!daemon->control || !daemon->workers || sd_event_new(&daemon->event) < 0 ||
        roster_open(&daemon->roster) < 0)
        return fail("out of memory or descriptors; raise tierd's limits");
    return true;
}

/* Takes over `config`. */
static bool start(struct daemon *daemon, struct config *config)
{
    AUTO_FREE char *errors = NULL;
    int r;

    if (!open_parts(daemon)) {
        config_free(config);
        return false;
    }
    if (setup_adopt(&daemon->setup, config, &daemon->roster, &daemon->marking, &errors) < 0) {
        log_lines(LOG_ERR, errors);
        return false;
    }
    /* On a crowded host its ticks would be seconds late. It keeps to its part of a CPU by itself.
     */
    priority_lead();
    r = loop_open(daemon);
    if (r < 0) {
        log_line(LOG_ERR, "cannot listen on " CONTROL_SOCKET ": %s; make " RUN_DIR " writable",
                 strerror(-r));
        return false;
    }
    log_line(LOG_NOTICE, "started%s: %zu policies, %zu tenants",
             daemon->setup.observe ? ", only observing" : "", config->policy_count,
             daemon->readings.tenant_count - 1);
    sd_notify(false, "READY=1");
    return true;
}

static bool stop(struct daemon *daemon)
{
    bool restored;

    /* First, since reclaim that was meant to demote would swap once demotion is off again. */
    workers_cancel(daemon->workers);
    demotion_own(&daemon->demotion, false);
    restored = !daemon->restores || restore_settings(&daemon->saved);
    mark_close(daemon->marking.mark);
    server_close(daemon->server);
    if (daemon->probes)
        probes_lease_delay(daemon->probes, 0);
    if (!workers_free(daemon->workers, STOP_WAIT_US)) {
        log_line(LOG_WARNING, "a worker is still blocked on a tenant; leaving without it");
        _exit(restored ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    roster_close(&daemon->roster);
    sd_event_source_disable_unref(daemon->timer);
    sd_event_unref(daemon->event);
    control_free(daemon->control);
    journal_release(&daemon->journal);
    probes_close(daemon->probes);
    saved_list_release(&daemon->saved.list);
    config_free(daemon->setup.config);
    cleanup_close(&daemon->cgroup_root_fd);
    return restored;
}

bool startup_run(const char *config_path, bool observe, bool watch)
{
    AUTO_FREE struct daemon *daemon = NULL;
    AUTO_FREE char *errors = NULL;
    AUTO_CLOSE int lock_fd = -1;
    struct config *config;
    bool ran;

    prepare_process();
    if (config_load(config_path, &config, &errors) < 0) {
        log_lines(LOG_ERR, errors);
        return false;
    }
    /* It has room for the most tenants, but only the pages that get written take memory. */
    daemon = calloc(1, sizeof(*daemon));
    if (!daemon || !meets_requirements() || (lock_fd = lock_take()) < 0) {
        config_free(config);
        return false;
    }
    daemon->setup = (struct setup){.path = config_path, .observe = observe, .watch = watch};
    daemon->demotion = DEMOTION_INITIALIZER;
    daemon->summary.started_us = host_now_us();

    ran = start(daemon, config) && sd_event_loop(daemon->event) >= 0;
    sd_notify(false, "STOPPING=1");
    if (!stop(daemon) || !ran)
        return false;
    log_line(LOG_NOTICE, "stopped%s", observe ? "" : "; every setting is restored");
    return true;
}
