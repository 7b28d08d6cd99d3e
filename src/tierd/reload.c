/* Puts a configuration in force, whole or not at all. */
#include <errno.h>
#include <inttypes.h>
#include <systemd/sd-daemon.h>

#include "cleanup.h"
#include "report/report.h"
#include "text/text.h"
#include "tierd/daemon.h"
#include "tierd/log.h"

static int refuse(const struct config *config, int error, const char *why, char **ret_errors)
{
    AUTO_FREE char *path = text_printable(config->path);

    if (!path || !why || asprintf(ret_errors, "%s: %s\n", path, why) < 0)
        *ret_errors = NULL;
    return error;
}

int reload_config(struct daemon *daemon, struct config *config, char **ret_errors)
{
    AUTO_FREE char *mark_error = NULL;
    struct config *old = daemon->config;
    struct layout *layout;
    const char *why;
    int r = sense_read_layout(&config->host, &layout, &why);

    if (r < 0)
        return refuse(config, r, why, ret_errors);
    r = marking_configure(daemon, &config->host.network, &mark_error);
    if (r < 0) {
        sense_drop_layout(layout);
        return refuse(config, r, mark_error, ret_errors);
    }

    /* Nothing can fail from here on. */
    log_lines(LOG_WARNING, config->warnings);
    daemon->config = config;
    sense_adopt_layout(daemon, layout);
    discovery_rematch(daemon);
    config_free(old);
    daemon->settings_us = daemon->metrics_due_us = 0;
    return 0;
}

char *reload_request(struct daemon *daemon)
{
    AUTO_FREE char *errors = NULL;
    struct config *config = NULL;
    int r;

    sd_notifyf(false, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, host_now_us());
    r = config_load(daemon->config_path, &config, &errors);
    if (r >= 0 && (r = reload_config(daemon, config, &errors)) < 0)
        config_free(config);
    sd_notify(false, "READY=1");

    daemon->reload_failed = r < 0;
    daemon->reload_failures += r < 0;
    loop_hasten(daemon);
    if (r >= 0) {
        log_line(LOG_NOTICE, "reloaded: %zu policies, %zu tenants", daemon->config->policy_count,
                 daemon->roster.count - 1);
        return report_reply(NULL);
    }
    log_lines(LOG_ERR, errors);
    log_line(LOG_ERR, "not reloaded; the last good configuration stays in force");
    return report_reply(errors ? errors : "out of memory");
}
