/* Changes kernel settings so that they can always be put back, even after a crash. */
#pragma once

#include "kernel/saved_format.h"

struct saved {
    const char *file;
    int cgroup_root_fd;
    struct saved_list list; /* sorted by id and path */
};

enum setting_rule {
    SETTING_ONCE,     /* written once; if the administrator changes it, that stands */
    SETTING_AT_LEAST, /* kept at this value, or at the administrator's where that is higher */
    SETTING_SWITCH,   /* only saved: the caller turns it on and off, so either value is tierd's */
};

struct setting {
    uint64_t id;      /* as in struct saved_entry */
    const char *path; /* absolute, or below the cgroup root */
    uint64_t value;
    enum setting_rule rule;
    uint64_t added; /* for SETTING_AT_LEAST: on top of the higher of the two */
};

/* Reads what an earlier run saved, if anything. Returns as saved_parse() does, or another errno. */
int saved_load(struct saved *saved, unsigned *ret_line);

/*
 * Puts `settings` in force, which it sorts, and puts back every saved one that is not among them.
 * Nothing is changed until its old value is in the file. With no settings left, the file goes.
 * Returns the first error, and then the path that it was about in *ret_path.
 */
int saved_apply(struct saved *saved, struct setting *settings, size_t count, char **ret_path);

/* Whether the old value of a file that is in no cgroup is safe. */
bool saved_has(const struct saved *saved, const char *path);
