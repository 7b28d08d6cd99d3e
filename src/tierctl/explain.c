/* tierctl explain CGROUP */
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "cleanup.h"
#include "config/config.h"
#include "kernel/cgroup.h"
#include "report/report.h"
#include "text/text.h"
#include "tierctl/client.h"
#include "tierctl/commands.h"
#include "tierctl/explanation.h"

static bool is_tenant(const struct tenant_status *owner, const char *cgroup)
{
    return owner->cgroup && strcmp(owner->cgroup, cgroup) == 0;
}

static bool is_known(const struct status *status, const char *cgroup)
{
    const char *why;
    struct stat info;

    if (is_tenant(explanation_owner(status, cgroup), cgroup))
        return true;

    AUTO_CLOSE int root_fd = cgroup_open_root(&why);

    return root_fd >= 0 && fstatat(root_fd, cgroup, &info, AT_EMPTY_PATH) == 0 &&
           S_ISDIR(info.st_mode);
}

/* Tables shorten names, so the caller may know only a part of one. */
static int fail_unknown(const struct status *status, const char *cgroup, const char *shown)
{
    unsigned hints = 5;

    fprintf(stderr, "tierctl: there is no cgroup '%s'; 'tierctl status' lists the tenants\n",
            shown);
    for (size_t i = 0; i < status->tenant_count && hints > 0; i++) {
        if (!strstr(status->tenants[i].cgroup, cgroup))
            continue;

        AUTO_FREE char *name = text_printable(status->tenants[i].cgroup);

        fprintf(stderr, "Did you mean '%s'?\n", name ? name : "?");
        hints--;
    }
    return EXIT_FAILURE;
}

static int explain(const struct status *status, char *cgroup)
{
    /* The name may have been copied from tierd's log or from a table. */
    if (!is_known(status, cgroup))
        text_unescape(cgroup);

    const struct tenant_status *owner = explanation_owner(status, cgroup);
    AUTO_FREE char *shown = text_printable(*cgroup ? cgroup : "/");

    if (!shown)
        return EXIT_FAILURE;
    if (!is_known(status, cgroup)) {
        if (strcmp(cgroup, "other") != 0 && strcmp(cgroup, "(other)") != 0)
            return fail_unknown(status, cgroup, shown);
    } else if (!is_tenant(owner, cgroup)) {
        printf("No policy matches %s, so it counts for %s.\n\n", shown,
               owner->cgroup ? "the tenant above it" : "the implicit tenant");
    }
    explanation_print(status, owner, stdout);
    return EXIT_SUCCESS;
}

int command_explain(int argc, char **argv)
{
    struct status *status;

    if (argc != 2)
        return EXIT_USAGE;

    int r = client_status(&status, NULL);

    if (r < 0)
        return client_fail(r);
    r = explain(status, config_below_root(argv[1]));
    report_free(status);
    return r;
}
