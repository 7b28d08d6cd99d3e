#include "tierd/startup.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <malloc.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <systemd/sd-daemon.h>

#include "cleanup.h"
#include "control.h"
#include "kernel/cgroup.h"
#include "kernel/mark.h"
#include "kernel/requirements.h"
#include "tierd/daemon.h"
#include "tierd/lock.h"
#include "tierd/log.h"
#include "tierd/server.h"

#define LOCK_FILE RUN_DIR "/lock"
#define SAVED_FILE RUN_DIR "/saved"
#define DAMAGED_FILE RUN_DIR "/saved.damaged"
#define STOP_WAIT_US (2 * SEC)
/* A tenant that offloads has two PSI triggers. */
#define WANTED_DESCRIPTORS (2 * MAX_TENANTS + 1024)

static bool fail(const char *why)
{
    log_line(LOG_ERR, "%s", why);
    return false;
}

/* Returns the descriptor that holds the lock, or a negative errno. */
static int take_lock(void)
{
    int fd;

    if (mkdir(RUN_DIR, 0755) == 0)
        chmod(RUN_DIR, 0755);
    fd = lock_take(LOCK_FILE);
    if (fd == -EBUSY)
        fail("another tierd is already running, and holds " LOCK_FILE "; stop it first");
    else if (fd < 0)
        log_line(LOG_ERR, "cannot open " LOCK_FILE ": %s; run tierd as root, with /run writable",
                 strerror(-fd));
    return fd;
}

/* Returns 0, -EBADMSG with the whole lines loaded, or another errno. */
static int load_saved(struct saved *saved, int cgroup_root_fd, const char *remedy)
{
    unsigned line = 0;
    int r;

    *saved = (struct saved){.file = SAVED_FILE, .cgroup_root_fd = cgroup_root_fd};
    r = saved_load(saved, &line);
    if (r == -EBADMSG)
        log_line(LOG_ERR, SAVED_FILE ":%u: the saved settings are damaged; %s", line, remedy);
    else if (r < 0)
        log_line(LOG_ERR, "cannot read " SAVED_FILE ": %s; mend or remove it", strerror(-r));
    return r;
}

bool startup_restore(void)
{
    AUTO_CLOSE int lock_fd = take_lock();
    AUTO_CLOSE int root_fd = -1;
    struct saved saved;
    const char *why;
    size_t count;
    bool restored;
    int r;

    if (lock_fd < 0)
        return false;
    mark_remove_leftover();
    if (access(SAVED_FILE, F_OK) < 0)
        return true;
    root_fd = cgroup_open_root(&why);
    if (root_fd < 0)
        return fail(why);
    r = load_saved(&saved, root_fd,
                   "restoring the lines that are whole, and keeping the file as " DAMAGED_FILE
                   ". Check " NUMA_BALANCING_FILE ", " DEMOTION_FILE " and memory.low by hand");
    if (r == -EBADMSG)
        rename(SAVED_FILE, DAMAGED_FILE);
    count = saved.list.count;
    restored = (r == 0 || r == -EBADMSG) && knobs_restore(&saved) == 0;
    if (restored)
        log_line(LOG_NOTICE, "restored %zu saved settings", count);
    saved_list_release(&saved.list);
    return restored && r == 0;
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
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];

    if (syscall(SYS_capget, &header, sets) < 0)
        return;
    sets[CAP_TO_INDEX(CAP_SYS_RESOURCE)].effective &= ~(unsigned)CAP_TO_MASK(CAP_SYS_RESOURCE);
    syscall(SYS_capset, &header, sets);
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
        const char *why = requirements[i].check();

        if (why)
            return fail(why);
    }
    return true;
}

static bool open_kernel(struct daemon *daemon)
{
    const char *why;

    daemon->cgroup_root_fd = cgroup_open_root(&why);
    if (daemon->cgroup_root_fd < 0)
        return fail(why);
    if (!daemon->observe) {
        if (load_saved(&daemon->saved, daemon->cgroup_root_fd,
                       "run tierd --restore, which puts back what is whole and keeps a copy") < 0)
            return false;
        daemon->restores = true;
        mark_remove_leftover();
    }
    if (probes_open(&daemon->probes, &why) < 0)
        return fail(why);
    daemon->history = history_new();
    daemon->workers = workers_new(daemon->probes, daemon->history, daemon->cgroup_root_fd);
    if (!daemon->history || !daemon->workers || sd_event_new(&daemon->event) < 0 ||
        roster_open(daemon) < 0)
        return fail("out of memory or descriptors; raise tierd's limits");
    return true;
}

/* Takes over `config`. */
static bool start(struct daemon *daemon, struct config *config)
{
    AUTO_FREE char *errors = NULL;
    int r;

    if (!open_kernel(daemon) || reload_config(daemon, config, &errors) < 0) {
        log_lines(LOG_ERR, errors);
        config_free(config);
        return false;
    }
    r = loop_open(daemon);
    if (r < 0) {
        log_line(LOG_ERR, "cannot listen on " CONTROL_SOCKET ": %s; make " RUN_DIR " writable",
                 strerror(-r));
        return false;
    }
    log_line(LOG_NOTICE, "started%s: %zu policies, %zu tenants",
             daemon->observe ? ", only observing" : "", config->policy_count,
             daemon->roster.count - 1);
    sd_notify(false, "READY=1");
    return true;
}

static bool stop(struct daemon *daemon)
{
    bool restored;

    /* First, since reclaim that was meant to demote would swap once demotion is off again. */
    workers_cancel(daemon->workers);
    restored = !daemon->restores || knobs_restore(&daemon->saved) == 0;
    mark_close(daemon->marking.mark);
    server_close(daemon->server);
    if (daemon->probes)
        probes_lease_delay(daemon->probes, 0);
    if (!workers_free(daemon->workers, STOP_WAIT_US)) {
        log_line(LOG_WARNING, "a worker is still blocked on a tenant; leaving without it");
        _exit(restored ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    roster_close(daemon);
    sd_event_source_disable_unref(daemon->timer);
    sd_event_unref(daemon->event);
    moves_release(daemon);
    sense_drop_layout(daemon->layout);
    history_free(daemon->history);
    probes_close(daemon->probes);
    saved_list_release(&daemon->saved.list);
    config_free(daemon->config);
    cleanup_close(&daemon->cgroup_root_fd);
    return restored;
}

bool startup_run(const char *config_path, bool observe)
{
    AUTO_FREE struct daemon *daemon = calloc(1, sizeof(*daemon));
    AUTO_FREE char *errors = NULL;
    AUTO_CLOSE int lock_fd = -1;
    struct config *config;
    bool ran;

    prepare_process();
    if (config_load(config_path, &config, &errors) < 0) {
        log_lines(LOG_ERR, errors);
        return false;
    }
    if (!daemon || !meets_requirements() || (lock_fd = take_lock()) < 0) {
        config_free(config);
        return false;
    }
    daemon->observe = observe;
    daemon->config_path = config_path;
    daemon->started_us = host_now_us();
    daemon->planning.plan.protection_scale = 1;
    schedule_init(&daemon->schedule);

    ran = start(daemon, config) && sd_event_loop(daemon->event) >= 0;
    sd_notify(false, "STOPPING=1");
    if (!stop(daemon) || !ran)
        return false;
    log_line(LOG_NOTICE, "stopped%s", observe ? "" : "; every setting is restored");
    return true;
}
