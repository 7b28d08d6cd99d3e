/* The control socket. It never waits for a client. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <systemd/sd-event.h>

struct server;

struct server_handlers {
    /* Brings the status up to date, and returns a number that changes whenever the status does. */
    uint64_t (*refresh)(void *context);
    /* Each returns a reply that the server frees, or NULL for ENOMEM. */
    char *(*status)(void *context, bool packed);
    char *(*reload)(void *context);
    void *context;
};

/* The caller holds the lock that makes it the only daemon. Returns a negative errno on failure. */
int server_open(sd_event *event, struct server_handlers handlers, struct server **ret_server);
void server_close(struct server *server);
