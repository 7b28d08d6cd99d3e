#include "text/names.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct name_text names_short(const struct names *names)
{
    const char *parts[] = {names->namespace, names->pod, names->container};
    struct name_text name = {""};
    char *end = name.text;

    for (size_t i = 0; i < sizeof(parts) / sizeof(*parts); i++)
        if (parts[i])
            end += sprintf(end, "%s%.*s", end == name.text ? "" : "/", NAME_MAX_BYTES, parts[i]);
    if (end != name.text && names->owner_uid)
        sprintf(end, "@%u", names->owner_uid);
    return name;
}

const char *names_shown(const struct names *names, const char *cgroup, struct name_text *room)
{
    *room = names_short(names);
    return *room->text ? room->text : cgroup ?: "(other)";
}

static bool same(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

bool names_equal(const struct names *a, const struct names *b)
{
    return same(a->container, b->container) && same(a->image, b->image) && same(a->pod, b->pod) &&
           same(a->namespace, b->namespace) && a->owner_uid == b->owner_uid;
}

static char *copy(const char *name)
{
    return name ? strdup(name) : NULL;
}

bool names_assign(struct names *to, const struct names *from)
{
    if (names_equal(to, from))
        return true;
    names_release(to);
    *to = (struct names){copy(from->container), copy(from->image), copy(from->pod),
                         copy(from->namespace), from->owner_uid};
    return names_equal(to, from);
}

void names_release(struct names *names)
{
    free(names->container);
    free(names->image);
    free(names->pod);
    free(names->namespace);
    *names = (struct names){};
}
