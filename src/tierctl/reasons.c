#include "tierctl/reasons.h"

#include <string.h>

#include "cleanup.h"
#include "config/match.h"
#include "text/names.h"
#include "text/text.h"

/* What it has in place of what the pattern asks for, or NULL. */
static const char *what_it_has(const struct pattern *pattern, const char *cgroup,
                               const struct identity *identity, struct name_text *room)
{
    const struct names *names = &identity->names;

    switch (pattern->selector) {
    case SELECT_CGROUP:
        return cgroup;
    case SELECT_CONTAINER:
        return names->container;
    case SELECT_IMAGE:
        return names->image;
    case SELECT_LABEL:
        return identity_label(identity, pattern->glob, strcspn(pattern->glob, "="), NULL);
    default:
        *room = names_short(&(struct names){.pod = names->pod, .namespace = names->namespace});
        return names->pod ? room->text : NULL;
    }
}

static void print_difference(const struct pattern *pattern, const char *cgroup,
                             const struct identity *identity, FILE *out)
{
    struct name_text room;
    const char *has = what_it_has(pattern, cgroup, identity, &room);
    AUTO_FREE char *glob = text_printable(pattern->glob), *shown = has ? text_printable(has) : NULL;

    fprintf(out, ":%u: wants %s '%s', and ", pattern->line, config_selector_name(pattern->selector),
            glob ?: "?");
    if (shown)
        fprintf(out, "it has '%s'\n", shown);
    else if (pattern->selector == SELECT_LABEL && identity->labels_unknown)
        fputs("its labels are unknown; see 'tierctl doctor'\n", out);
    else
        fputs("it has none\n", out);
}

void reasons_print(const struct config *config, const char *in_force, const char *cgroup,
                   const struct identity *identity, FILE *out)
{
    static const char *const reasons[] = {
        [FIT_MATCHES] = "matches, but is not in force yet; if that lasts, run 'tierctl reload'",
        [FIT_UNNAMED] = "needs a name",
        [FIT_SANDBOX] = "it is a pod's sandbox, which never matches",
        [FIT_ROOTLESS] = "it is rootless, and only a policy with a cgroup line can take it",
        [FIT_FOR_POD] = "is for whole pods, since it has no container or image line",
        [FIT_FOR_CONTAINER] = "is for containers, not pods, since it has a container or image line",
    };
    bool any = false;

    for (size_t i = 0; i < config->policy_count; i++) {
        const struct policy *policy = &config->policies[i];
        AUTO_FREE char *path = NULL;
        struct match match;

        if (!policy_has_names(policy) || (in_force && strcmp(policy->path, in_force) <= 0))
            continue;
        if (!TAKE(any, true))
            fputs("Policies that it does not get\n", out);
        match = config_try(policy, cgroup, identity);
        fprintf(out, "  %s", (path = text_printable(policy->path)) ?: "?");
        if (match.fit == FIT_DIFFERS)
            print_difference(match.pattern, cgroup, identity, out);
        else
            fprintf(out, ": %s\n", reasons[match.fit]);
    }
    if (any)
        fputc('\n', out);
}
