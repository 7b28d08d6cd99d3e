#include "tierd/restore.h"

#include <errno.h>
#include <string.h>

#include "cleanup.h"
#include "control_socket.h"
#include "kernel/cgroup.h"
#include "kernel/host.h"
#include "kernel/mark_filter.h"
#include "report/log.h"
#include "text/text.h"
#include "tierd/lock.h"

#define SAVED_FILE RUN_DIR "/saved"
#define DAMAGED_FILE RUN_DIR "/saved.damaged"

/* Returns 0, -EBADMSG with the whole lines loaded, or another errno. */
static int load(struct saved *saved, int cgroup_root_fd, const char *remedy)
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

bool restore_take_over(struct saved *saved, int cgroup_root_fd)
{
    if (load(saved, cgroup_root_fd,
             "run tierd --restore, which puts back what is whole and keeps a copy") < 0)
        return false;
    mark_filter_detach_all();
    return true;
}

bool restore_settings(struct saved *saved)
{
    AUTO_FREE char *path = NULL;
    int r = saved_apply(saved, NULL, 0, &path);
    AUTO_FREE char *shown = path ? text_printable(path) : NULL;

    if (r < 0)
        log_line(LOG_ERR, "cannot restore %s: %s; mend that, and run tierd --restore",
                 shown ? shown : "a setting", strerror(-r));
    return r == 0;
}

bool restore_run(void)
{
    AUTO_CLOSE int lock_fd = lock_take();
    AUTO_CLOSE int root_fd = -1;
    struct saved saved;
    const char *why;
    size_t count;
    bool restored;
    int r;

    if (lock_fd < 0)
        return false;
    mark_filter_detach_all();
    if (access(SAVED_FILE, F_OK) < 0)
        return true;
    root_fd = cgroup_open_root(&why);
    if (root_fd < 0) {
        log_line(LOG_ERR, "%s", why);
        return false;
    }
    r = load(&saved, root_fd,
             "restoring the lines that are whole, and keeping the file as " DAMAGED_FILE
             ". Check " NUMA_BALANCING_FILE ", " DEMOTION_FILE " and memory.low by hand");
    if (r == -EBADMSG)
        rename(SAVED_FILE, DAMAGED_FILE);
    count = saved.list.count;
    restored = (r == 0 || r == -EBADMSG) && restore_settings(&saved);
    if (restored)
        log_line(LOG_NOTICE, "restored %zu saved settings", count);
    saved_list_release(&saved.list);
    return restored && r == 0;
}
