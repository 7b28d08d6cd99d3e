/* The client's side of the control socket. Each function returns a negative errno on failure. */
#pragma once

#include "status.h"

/*
 * Sends `request` to the socket at `path` and reads the whole answer, which the caller frees.
 * Gives -ETIMEDOUT once `timeout_us` have passed, however the daemon spreads its answer over time.
 */
int client_exchange(const char *path, const char *request, uint64_t timeout_us, char **ret_answer);

/* Returns 0 for an answer of success, or -EREMOTE and the daemon's reason, to be freed. */
int client_read_reply(const char *answer, char **ret_reason);

/* Asks tierd for its status; see report_free(). The second gives it as JSON, to be freed. */
int client_status(struct status **ret_status);
int client_json(char **ret_json);

/* Asks tierd to reload, with the results of client_read_reply(). */
int client_reload(char **ret_reason);

/* The cause and the remedy for an error from the functions above. */
const char *client_error_text(int error);

/* Prints that to stderr and returns EXIT_FAILURE. */
int client_fail(int error);
