/*
 * The file of saved settings. No I/O; any input is safe.
 *
 *     tierd-saved 1
 *     ID ORIGINAL WRITTEN PREVIOUS PATH
 *     ...
 *     end
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A kernel file that holds one number, and that tierd has changed. */
struct saved_entry {
    uint64_t id;       /* of the cgroup that `path` is in; 0 where `path` is absolute */
    uint64_t original; /* what to put back */
    uint64_t written;  /* what tierd last wrote; any other value there is the administrator's */
    uint64_t previous; /* what was there before, while that write may still be to come */
    char *path;
    bool enforced; /* by this run; not stored */
};

struct saved_list {
    struct saved_entry *entries;
    size_t count;
};

/*
 * Takes every line that is whole. Returns 0, -ENOMEM, or -EBADMSG with the number of the first line
 * that is damaged or missing in *ret_line.
 */
int saved_parse(const char *text, struct saved_list *ret_list, unsigned *ret_line);

/* The caller frees the text. NULL is ENOMEM. */
char *saved_format(const struct saved_list *list);

/* Appends an entry, with a copy of the first `length` bytes of `path`. NULL is ENOMEM. */
struct saved_entry *saved_list_add(struct saved_list *list, struct saved_entry entry,
                                   const char *path, size_t length);

void saved_list_release(struct saved_list *list);
