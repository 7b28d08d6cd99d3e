/* tierctl explain NAME */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>

#include "cleanup.h"
#include "config/config.h"
#include "kernel/cgroup.h"
#include "report/report.h"
#include "text/text.h"
#include "tierctl/cells.h"
#include "tierctl/client.h"
#include "tierctl/commands.h"
#include "tierctl/explanation.h"
#include "tierctl/inquest.h"
#include "tierctl/reasons.h"

#define MOST_HINTS 5

/* The search for the cgroup that a name stands for. */
struct search {
    const struct status *status;
    int root_fd;
    const char *name;
    struct inquest inquest;
    bool whole; /* what was found has that name in full, and not only as a pod's container */
    unsigned found;
    char cgroups[MOST_HINTS][PATH_MAX];
};

static bool is_tenant(const struct tenant_status *owner, const char *cgroup)
{
    return owner->cgroup && strcmp(owner->cgroup, cgroup) == 0;
}

static bool is_cgroup(const struct search *search, const char *cgroup)
{
    struct stat info;

    return is_tenant(explanation_owner(search->status, cgroup), cgroup) ||
           (search->root_fd >= 0 && fstatat(search->root_fd, cgroup, &info, AT_EMPTY_PATH) == 0 &&
            S_ISDIR(info.st_mode));
}

static void consider(struct search *search, const char *cgroup, const struct names *names)
{
    bool whole = strcmp(names_short(names).text, search->name) == 0;

    if (!whole &&
        (search->whole || !names->container || strcmp(names->container, search->name) != 0))
        return;
    if (whole && !TAKE(search->whole, true))
        search->found = 0;
    for (unsigned i = 0; i < search->found; i++)
        if (strcmp(search->cgroups[i], cgroup) == 0)
            return;
    if (search->found < MOST_HINTS)
        snprintf(search->cgroups[search->found++], PATH_MAX, "%s", cgroup);
}

static bool visit(const char *cgroup, uint64_t id, void *context)
{
    struct search *search = context;
    AUTO(answer_release) struct answer answer = {};

    (void)id;
    if (inquest_ask(&search->inquest, search->root_fd, cgroup, &answer) == 0 &&
        answer.identity.kind != IDENTITY_SANDBOX)
        consider(search, cgroup, &answer.identity.names);
    return place_may_be_below(cgroup);
}

static void find(struct search *search, char *name)
{
    const struct status *status = search->status;

    search->name = name;
    /* The name may have been copied from tierd's log or from a table. */
    if (!is_cgroup(search, name))
        text_unescape(name);
    if (is_cgroup(search, name)) {
        snprintf(search->cgroups[search->found++], PATH_MAX, "%s", name);
        return;
    }
    for (size_t i = 0; i < status->tenant_count; i++)
        consider(search, status->tenants[i].cgroup, &status->tenants[i].names);
    if (!search->whole && search->root_fd >= 0)
        cgroup_walk(search->root_fd, "", visit, search);
}

static void hint(const char *name)
{
    AUTO_FREE char *shown = text_printable(name);

    fprintf(stderr, "Did you mean '%s'?\n", shown ?: "?");
}

/* Tables shorten names, so the caller may know only a part of one. */
static int fail_unknown(const struct search *search, const char *shown)
{
    const struct status *status = search->status;
    unsigned hints = 0;

    fprintf(stderr,
            "tierctl: there is no cgroup '%s', nor a running container or pod of that name; "
            "'tierctl status' lists the tenants\n",
            shown);
    for (enum runtime runtime = 0; runtime < RUNTIME_COUNT; runtime++)
        if (search->inquest.runtimes[runtime].error)
            fprintf(stderr, "%s was not searched: %s\n", runtime_name(runtime),
                    inquest_error_text(search->inquest.runtimes[runtime].error));
    for (size_t i = 0; i < status->tenant_count && hints < MOST_HINTS; i++) {
        struct name_text room;
        const char *name = cell_full_name(&status->tenants[i], &room);

        if (strstr(name, search->name) || strstr(status->tenants[i].cgroup, search->name)) {
            hint(name);
            hints++;
        }
    }
    return EXIT_FAILURE;
}

static void tell_reasons(struct search *search, const struct tenant_status *owner)
{
    const char *cgroup = search->cgroups[0],
               *in_force = is_tenant(owner, cgroup) ? owner->policy : NULL;
    AUTO(answer_release) struct answer answer = {};
    AUTO_FREE char *errors = NULL;
    struct config *config;
    int r;

    if (config_load(search->status->config_path, &config, &errors) < 0)
        return;
    r = config->has_names ? inquest_ask(&search->inquest, search->root_fd, cgroup, &answer)
                          : -ENODATA;
    if (r == 0)
        reasons_print(config, in_force, cgroup, &answer.identity, stdout);
    else if (r != -ENODATA && (!in_force || !*names_short(&owner->names).text))
        printf("Its name is unknown: %s.\n\n", inquest_error_text(r));
    config_free(config);
}

static int explain(const struct status *status, char *name)
{
    const char *why;
    AUTO_CLOSE int root_fd = cgroup_open_root(&why);
    struct search search = {status, root_fd, .found = 0};
    const struct tenant_status *owner = &status->other;
    AUTO_FREE char *shown = NULL;

    find(&search, name);
    if (!(shown = text_printable(*name ? name : "/")))
        return EXIT_FAILURE;
    if (search.found > 1) {
        fprintf(stderr, "tierctl: several are called '%s'; give the cgroup of one\n", shown);
        for (unsigned i = 0; i < search.found; i++)
            hint(search.cgroups[i]);
        return EXIT_FAILURE;
    }
    if (!search.found && strcmp(name, "other") != 0 && strcmp(name, "(other)") != 0)
        return fail_unknown(&search, shown);
    if (search.found) {
        owner = explanation_owner(status, search.cgroups[0]);
        if (!is_tenant(owner, search.cgroups[0]))
            printf("No policy matches %s, so it counts for %s.\n\n", shown,
                   owner->cgroup ? "the tenant above it" : "the implicit tenant");
        tell_reasons(&search, owner);
    }
    explanation_print(status, owner, stdout);
    return EXIT_SUCCESS;
}

int command_explain(int argc, char **argv)
{
    struct status *status;

    if (argc != 2)
        return EXIT_USAGE;

    int r = client_status(&status);

    if (r < 0)
        return client_fail(r);
    r = explain(status, config_below_root(argv[1]));
    report_free(status);
    return r;
}
