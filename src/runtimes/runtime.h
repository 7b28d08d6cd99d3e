/* Asking a runtime about one place. It only reads, and it may block, so the loop never calls it. */
#pragma once

#include "runtimes/answer.h"
#include "runtimes/place.h"

const char *runtime_name(enum runtime runtime);

/* The socket or folder by which this host has the runtime, or NULL. */
const char *runtime_path(enum runtime runtime);

/*
 * `known` is the last identity that it gave, or NULL. Returns 0; -ENODATA where the place will
 * never have a name; -ESRCH where the runtime does not know it yet; or why it could not be asked.
 * The caller releases the answer in any case.
 */
int runtime_ask(const struct place *place, const struct identity *known, struct answer *ret_answer);
