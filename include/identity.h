/* What a container runtime calls a cgroup. All of it is untrusted text. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>
#include <sys/types.h>

/* What is longer is left out, since a part of it could match where the whole does not. */
#define NAME_MAX_BYTES 255
#define IMAGE_MAX_BYTES 1024
#define LABEL_MAX_BYTES 4096        /* a key and its value */
#define LABELS_MAX_BYTES (64 << 10) /* all of a container's and its pod's */

/* The part that status shows to everyone. A name that is not known is NULL. */
struct names {
    char *container, *image, *pod, *namespace;
    uid_t owner_uid; /* the user who chose them; 0 for the host's own containers */
};

enum identity_kind {
    IDENTITY_CONTAINER,
    IDENTITY_POD,
    IDENTITY_SANDBOX, /* the container that only holds a pod's namespaces */
};

struct identity {
    enum identity_kind kind;
    struct names names;
    bool labels_unknown;
    char *labels; /* a key, a NUL, its value, a NUL, and so on */
    size_t label_bytes;
};

/* The value of the next label whose key is these `length` bytes, or NULL. `after` starts as NULL.
 */
static inline const char *identity_label(const struct identity *identity, const char *key,
                                         size_t length, const char *after)
{
    size_t at = after ? (size_t)(after - identity->labels) + strlen(after) + 1 : 0;

    while (at < identity->label_bytes) {
        const char *own = identity->labels + at, *value = own + strlen(own) + 1;

        if (strncmp(own, key, length) == 0 && !own[length])
            return value;
        at += strlen(own) + strlen(value) + 2;
    }
    return NULL;
}
