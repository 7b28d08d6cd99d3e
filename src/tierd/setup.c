#include "tierd/setup.h"

#include <errno.h>
#include <inttypes.h>
#include <systemd/sd-daemon.h>

#include "cleanup.h"
#include "kernel/host.h"
#include "report/log.h"
#include "report/report.h"
#include "sense/discovery.h"
#include "sense/sense.h"
#include "text/text.h"

static int refuse(struct config *config, int error, const char *why, char **ret_errors)
{
    AUTO_FREE char *path = text_printable(config->path);

    if (!path || !why || asprintf(ret_errors, "%s: %s\n", path, why) < 0)
        *ret_errors = NULL;
    config_free(config);
    return error;
}

int setup_adopt(struct setup *setup, struct config *config, struct roster *roster,
                struct marking *marking, char **ret_errors)
{
    struct readings *readings = roster->readings;
    struct layout layout = readings->layout;
    AUTO_FREE char *mark_error = NULL;
    const char *why;
    int r = sense_read_layout(&config->host, &layout, &why);

    if (r < 0)
        return refuse(config, r, why, ret_errors);
    r = setup->observe ? 0 : marking_follow(marking, &config->host.network, true, &mark_error);
    if (r < 0)
        return refuse(config, r, mark_error, ret_errors);

    /* Nothing can fail from here on. */
    log_lines(LOG_WARNING, config->warnings);
    readings->layout = layout;
    discovery_rematch(roster, config);
    config_free(TAKE(setup->config, config));
    readings->chores[CHORE_SETTINGS] = readings->chores[CHORE_METRICS] = (struct chore_reading){};
    return 0;
}

char *setup_reload(struct setup *setup, struct roster *roster, struct marking *marking)
{
    AUTO_FREE char *errors = NULL;
    struct config *config;
    int r;

    sd_notifyf(false, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, host_now_us());
    setup->tried_stamp = config_stamp(setup->config->path);
    r = config_load(setup->path, &config, &errors);
    /* Some would be old and some new. */
    if (r >= 0 && setup->watch && config_stamp(config->path) != config->stamp)
        r = refuse(config, -EAGAIN, "the files changed while they were read; tierd will try again",
                   &errors);
    if (r >= 0)
        r = setup_adopt(setup, config, roster, marking, &errors);
    sd_notify(false, "READY=1");

    setup->last_failed = r < 0;
    setup->failures += r < 0;
    if (r >= 0) {
        log_line(LOG_NOTICE, "reloaded: %zu policies, %zu tenants", setup->config->policy_count,
                 roster->readings->tenant_count - 1);
        return report_reply(NULL);
    }
    log_lines(LOG_ERR, errors);
    log_line(LOG_ERR, "not reloaded; the last good configuration stays in force");
    return report_reply(errors ? errors : "out of memory");
}

bool setup_has_changed(struct setup *setup)
{
    uint64_t stamp = config_stamp(setup->config->path);

    return TAKE(setup->seen_stamp, stamp) == stamp &&
           stamp != (setup->last_failed ? setup->tried_stamp : setup->config->stamp);
}
