#include "config/pattern.h"

#include <string.h>

#include "cleanup.h"
#include "config/keys.h"
#include "config/syntax.h"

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
static const char *check_cgroup(const char *glob)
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

/* No runtime allows a blank or a comma in these, so they can only be a list or a comment. */
static const char *check_name(enum selector selector, const char *glob)
{
    const char *slash = strchr(glob, '/');

    if (strpbrk(glob, ", \t"))
        return "it looks like a list; write one line for each pattern";
    if (!*glob || (selector == SELECT_CONTAINER && slash))
        return "a container's name has no slash; for one in Kubernetes, add pod = NAMESPACE/NAME";
    if (selector == SELECT_POD && (!slash || slash == glob || !slash[1] || strchr(slash + 1, '/')))
        return "it is not NAMESPACE/NAME; write shop/cart, or */cart for any namespace";
    return NULL;
}

/* Takes the blanks from around the first equals sign. */
static const char *tidy_label(char *label)
{
    char *glob = strchr(label, '='), *key;

    if (glob)
        *glob++ = '\0';
    key = syntax_trim(label);
    if (!*key)
        return "it has no key; write KEY=PATTERN, or KEY alone";
    if (strpbrk(key, "*?["))
        return "a key has no wildcards; write it in full, and any pattern after an equals sign";
    if (strstr(key, ": ") || strchr(key, ',') || key[strlen(key) - 1] == '!')
        return "it is not KEY=PATTERN or KEY; write one such line for each label that must match";
    memmove(label, key, strlen(key) + 1);
    if (glob) {
        char *end = strchr(label, '\0');

        glob = syntax_trim(glob + (*glob == '='));
        memmove(end + 1, glob, strlen(glob) + 1);
        *end = '=';
    }
    return NULL;
}

const char *pattern_parse(enum selector selector, const char *text, unsigned line,
                          struct pattern *ret_pattern)
{
    AUTO_FREE char *copy = strdup(text);
    const char *glob = copy, *why;
    size_t length, tail = 0;

    if (!copy)
        return "out of memory; try again";
    /* `docker inspect` shows a name with a slash in front. */
    glob += selector == SELECT_CONTAINER && *glob == '/';
    if (selector == SELECT_CGROUP)
        why = check_cgroup(glob = config_below_root(copy));
    else
        why = selector == SELECT_LABEL ? tidy_label(copy) : check_name(selector, glob);
    if (why)
        return why;

    length = strlen(glob);
    memmove(copy, glob, length + 1);
    while (tail < length && !strchr("*?[]", copy[length - 1 - tail]))
        tail++;
    *ret_pattern = (struct pattern){NULL, line, strcspn(copy, "*?["), tail, selector};
    ret_pattern->glob = TAKE_PTR(copy);
    return NULL;
}

const char *pattern_example(enum selector selector)
{
    static const char *const examples[SELECTOR_COUNT] = {
        [SELECT_CGROUP] = "a pattern such as system.slice/docker-*.scope",
        [SELECT_CONTAINER] = "a name or a pattern such as web-*",
        [SELECT_IMAGE] = "a pattern such as */postgres:*",
        [SELECT_LABEL] = "KEY=PATTERN, or KEY alone",
        [SELECT_POD] = "NAMESPACE/NAME, or a pattern such as shop/*",
    };

    return examples[selector];
}

const char *config_selector_name(enum selector selector)
{
    return keys[KEY_CGROUP + selector].name;
}
