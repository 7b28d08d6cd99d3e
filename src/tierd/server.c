#include "tierd/server.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "cleanup.h"
#include "control_socket.h"
#include "report/report.h"
#include "tierd/request.h"
#include "units.h"

/* Judgements: far more than a few operators and scrapers need. docs/limits.md lists them. */
#define MAX_CLIENTS 32
#define CLIENT_TIMEOUT_US (10 * SEC)
#define MAX_UNREAD_BYTES (8 * MIB) /* of old replies, beside the newest */

/* Clients that ask at the same time share one, so that asking often costs the loop little. */
struct reply {
    unsigned references;
    size_t size;
    char *text;
};

struct client {
    struct server *server;
    sd_event_source *io, *timer; /* io is NULL where the place is free, and owns the socket */
    uint64_t number;
    bool is_root;
    struct reply *reply;
    size_t done; /* bytes received, and then bytes sent */
    char request[CONTROL_REQUEST_MAX];
};

struct server {
    struct server_handlers handlers;
    sd_event_source *listener;
    uint64_t accepted;
    struct reply *status;
    uint64_t status_version;
    struct client clients[MAX_CLIENTS];
};

static struct reply *reply_new(char *text)
{
    struct reply *reply = text ? malloc(sizeof(*reply)) : NULL;

    if (reply)
        *reply = (struct reply){.references = 1, .size = strlen(text), .text = text};
    else
        free(text);
    return reply;
}

static void reply_drop(struct reply *reply)
{
    if (!reply || --reply->references)
        return;
    free(reply->text);
    free(reply);
}

static void drop_client(struct client *client)
{
    sd_event_source_disable_unref(client->io);
    sd_event_source_disable_unref(client->timer);
    reply_drop(client->reply);
    *client = (struct client){};
}

/* Whether `client` is dropped before `other`: another user before root, then the older. */
static bool goes_before(const struct client *client, const struct client *other)
{
    return !other || client->is_root < other->is_root ||
           (client->is_root == other->is_root && client->number < other->number);
}

/* Each client that never reads could otherwise hold a status of its own, megabytes of it. */
static void limit_unread(struct server *server)
{
    for (;;) {
        struct client *first = NULL;
        size_t unread = 0;

        for (struct client *client = server->clients; client < server->clients + MAX_CLIENTS;
             client++) {
            if (!client->reply)
                continue;
            unread += client->reply->size / client->reply->references;
            if (goes_before(client, first))
                first = client;
        }
        /* One reply alone may be of any size. */
        if (!first || unread <= max_u64(MAX_UNREAD_BYTES, first->reply->size))
            return;
        drop_client(first);
    }
}

static struct reply *status_reply(struct server *server)
{
    uint64_t version = server->handlers.refresh(server->handlers.context);

    if (!server->status || version != server->status_version) {
        reply_drop(server->status);
        limit_unread(server);
        server->status = reply_new(server->handlers.status(server->handlers.context));
        server->status_version = version;
    }
    if (server->status)
        server->status->references++;
    return server->status;
}

static struct reply *answer(struct client *client, enum request request)
{
    const struct server_handlers *handlers = &client->server->handlers;

    switch (request) {
    case REQUEST_STATUS:
        return status_reply(client->server);
    case REQUEST_RELOAD:
        return reply_new(client->is_root ? handlers->reload(handlers->context)
                                         : report_reply("only root may reload; use sudo"));
    case REQUEST_TOO_LONG:
        return reply_new(report_reply("the request is too long; send one line of under 256 bytes"));
    default:
        return reply_new(report_reply("unknown request; send \"status\" or \"reload\""));
    }
}

/* Each returns whether the client has more to do. */
static bool receive(struct client *client, int fd)
{
    ssize_t n = recv(fd, client->request + client->done, sizeof(client->request) - client->done, 0);
    enum request request;

    if (n <= 0)
        return n < 0 && errno == EAGAIN;
    client->done += (size_t)n;
    request = request_parse(client->request, client->done);
    if (request == REQUEST_INCOMPLETE)
        return true;
    client->reply = answer(client, request);
    client->done = 0;
    return client->reply && sd_event_source_set_io_events(client->io, EPOLLOUT) >= 0;
}

static bool transmit(struct client *client, int fd)
{
    const struct reply *reply = client->reply;
    ssize_t n = send(fd, reply->text + client->done, reply->size - client->done, MSG_NOSIGNAL);

    if (n < 0)
        return errno == EAGAIN;
    client->done += (size_t)n;
    return client->done < reply->size;
}

static int on_client(sd_event_source *source, int fd, uint32_t events, void *context)
{
    struct client *client = context;

    (void)source, (void)events;
    if (!(client->reply ? transmit(client, fd) : receive(client, fd)))
        drop_client(client);
    return 0;
}

static int on_timeout(sd_event_source *source, uint64_t now, void *context)
{
    (void)source, (void)now;
    drop_client(context);
    return 0;
}

/* A free place, else the oldest client's. Another user never displaces root. */
static struct client *find_place(struct server *server, bool is_root)
{
    struct client *best = NULL;

    for (struct client *client = server->clients; client < server->clients + MAX_CLIENTS;
         client++) {
        if (!client->io)
            return client;
        if (goes_before(client, best))
            best = client;
    }
    if (best->is_root && !is_root)
        return NULL;
    drop_client(best);
    return best;
}

static int on_connection(sd_event_source *source, int listen_fd, uint32_t events, void *context)
{
    AUTO_CLOSE int fd = accept4(listen_fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    sd_event *event = sd_event_source_get_event(source);
    struct server *server = context;
    struct ucred peer;
    socklen_t size = sizeof(peer);
    struct client *client;

    (void)events;
    if (fd < 0 || getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0)
        return 0;
    client = find_place(server, peer.uid == 0);
    if (!client)
        return 0;
    *client = (struct client){.server = server, .number = server->accepted++, .is_root = !peer.uid};
    if (sd_event_add_io(event, &client->io, fd, EPOLLIN, on_client, client) < 0)
        return 0;
    sd_event_source_set_io_fd_own(client->io, true);
    fd = -1;
    if (sd_event_add_time_relative(event, &client->timer, CLOCK_MONOTONIC, CLIENT_TIMEOUT_US, 0,
                                   on_timeout, client) < 0)
        drop_client(client);
    return 0;
}

int server_open(sd_event *event, struct server_handlers handlers, struct server **ret_server)
{
    const struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = CONTROL_SOCKET};
    AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    AUTO_FREE struct server *server = calloc(1, sizeof(*server));
    int r;

    if (!server)
        return -ENOMEM;
    unlink(CONTROL_SOCKET);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&address, sizeof(address)) < 0 ||
        chmod(CONTROL_SOCKET, 0666) < 0 || listen(fd, SOMAXCONN) < 0)
        return -errno;
    server->handlers = handlers;
    r = sd_event_add_io(event, &server->listener, fd, EPOLLIN, on_connection, server);
    if (r < 0)
        return r;
    sd_event_source_set_io_fd_own(server->listener, true);
    fd = -1;
    *ret_server = TAKE_PTR(server);
    return 0;
}

void server_close(struct server *server)
{
    if (!server)
        return;
    unlink(CONTROL_SOCKET);
    for (unsigned i = 0; i < MAX_CLIENTS; i++)
        drop_client(&server->clients[i]);
    reply_drop(server->status);
    sd_event_source_disable_unref(server->listener);
    free(server);
}
