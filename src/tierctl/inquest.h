/* Asks the runtimes with the caller's own rights, so that it shows only what the caller may see. */
#pragma once

#include "runtimes/runtime.h"

/* Zero to start. */
struct inquest {
    struct runtime_count {
        unsigned named, unnamed, without_labels;
        int error; /* why it could not be asked */
    } runtimes[RUNTIME_COUNT];
};

/* As runtime_ask(), with -ENODATA for any other cgroup. It gives up on a runtime that hangs. */
int inquest_ask(struct inquest *inquest, int cgroup_root_fd, const char *cgroup,
                struct answer *ret_answer);

/* The cause and the remedy, for an error of inquest_ask(). */
const char *inquest_error_text(int error);
