#include "config/pattern.h"

#include <fnmatch.h>
#include <locale.h>
#include <string.h>

#include "cleanup.h"

#define MOUNT_POINT "/sys/fs/cgroup"
#define PROC_PREFIX "0::/" /* as /proc/PID/cgroup shows a path */

/* Drops repeated and trailing slashes. */
static void tidy_slashes(char *path)
{
    char *out = path;

    for (const char *at = path; *at; at++)
        if (*at != '/' || (at[1] != '/' && at[1] != '\0'))
            *out++ = *at;
    *out = '\0';
}

char *config_below_root(char *path)
{
    size_t length = strlen(MOUNT_POINT);

    tidy_slashes(path);
    if (strncmp(path, MOUNT_POINT, length) == 0 && (path[length] == '/' || path[length] == '\0'))
        path += length;
    else if (strncmp(path, PROC_PREFIX, strlen(PROC_PREFIX)) == 0)
        path += strlen(PROC_PREFIX);
    else if (strncmp(path, "./", 2) == 0)
        path += 2;
    return path + (*path == '/');
}

/* Refuses what would otherwise match nothing, or not what it seems to, without a word. */
static const char *check_glob(const char *glob)
{
    if (!*glob)
        return "the root cgroup cannot be a tenant; name one below it, such as system.slice";
    if (strstr(glob, "**"))
        return "** does not cross levels here; write one * for each level, on several lines";
    if (strstr(glob, ", "))
        return "it looks like a list; write one cgroup line for each pattern";
    for (const char *name = glob; name;) {
        size_t length = strcspn(name, "/");

        if (length <= 2 && strspn(name, ".") == length)
            return "no cgroup is named . or ..; write the path from the cgroup root";
        name = name[length] ? name + length + 1 : NULL;
    }
    return NULL;
}

const char *pattern_parse(const char *text, unsigned line, struct pattern *ret_pattern)
{
    AUTO_FREE char *path = strdup(text);
    const char *glob, *why;
    size_t length, tail = 0;

    if (!path)
        return "out of memory; try again";
    glob = config_below_root(path);
    why = check_glob(glob);
    if (why)
        return why;

    length = strlen(glob);
    memmove(path, glob, length + 1);
    while (tail < length && !strchr("*?[]", path[length - 1 - tail]))
        tail++;
    *ret_pattern = (struct pattern){.line = line, .head = strcspn(path, "*?["), .tail = tail};
    ret_pattern->glob = TAKE_PTR(path);
    return NULL;
}

bool config_glob_matches(const char *glob, const char *cgroup)
{
    /* tierd and tierctl run in different locales and must agree. glibc's "C" is not allocated. */
    locale_t bytes = newlocale(LC_ALL_MASK, "C", NULL), previous = uselocale(bytes);
    bool matched = fnmatch(glob, cgroup, FNM_PATHNAME | FNM_NOESCAPE) == 0;

    uselocale(previous);
    freelocale(bytes);
    return matched;
}

/* Thousands of cgroups meet thousands of patterns, and the literal ends turn nearly all away. */
static bool matches(const struct pattern *pattern, const char *cgroup, size_t length)
{
    const char *glob = pattern->glob;

    return pattern->head <= length && memcmp(glob, cgroup, pattern->head) == 0 &&
           pattern->tail <= length &&
           strcmp(strchr(glob, '\0') - pattern->tail, cgroup + length - pattern->tail) == 0 &&
           config_glob_matches(glob, cgroup);
}

const struct policy *config_match(const struct config *config, const char *cgroup,
                                  unsigned *ret_line)
{
    size_t length = strlen(cgroup);

    if (length == 0) /* the root, which a lone * would match */
        return NULL;
    for (size_t i = config->policy_count; i-- > 0;) {
        const struct policy *policy = &config->policies[i];

        for (size_t j = 0; j < policy->pattern_count; j++)
            if (matches(&policy->patterns[j], cgroup, length)) {
                if (ret_line)
                    *ret_line = policy->patterns[j].line;
                return policy;
            }
    }
    return NULL;
}

/* Whether the first `depth` names of a longer pattern match `cgroup`. */
static bool leads_below(const char *glob, const char *cgroup, unsigned depth)
{
    char start[CONFIG_MAX_VALUE_BYTES + 1];
    const char *end = glob;

    for (; depth && end; depth--)
        end = strchr(end + 1, '/');
    if (!end)
        return false;
    snprintf(start, sizeof(start), "%.*s", (int)(end - glob), glob);
    return config_glob_matches(start, cgroup);
}

bool config_may_match_below(const struct config *config, const char *cgroup, unsigned depth)
{
    for (size_t p = 0; p < config->policy_count; p++)
        for (size_t i = 0; i < config->policies[p].pattern_count; i++)
            if (leads_below(config->policies[p].patterns[i].glob, cgroup, depth))
                return true;
    return false;
}
