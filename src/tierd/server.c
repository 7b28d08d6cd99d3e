#include "tierd/server.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "cleanup.h"
#include "control_socket.h"
#include "credit.h"
#include "kernel/host.h"
#include "report/report.h"
#include "tierd/request.h"
#include "units.h"

/* Judgements: far more than a few operators and scrapers need. docs/limits.md lists them. */
#define MAX_CLIENTS 32
#define MAX_WAITING (2 * MAX_CLIENTS) /* so that the queue of a flood is soon gone */
#define CLIENT_TIMEOUT_US (10 * SEC)
#define MAX_UNREAD_BYTES (8 * MIB) /* of old replies, beside the newest */

/*
 * Users other than root have this part of a CPU for new statuses, and as much again for all else.
 * When the first is spent they get the last status; when the second is, they wait. Judgements.
 */
#define USERS_CPU_PART 0.02
#define USERS_SAVED_US (250 * MSEC)
#define USERS_DEBT_US (20 * MSEC) /* past that, so do new connections, which may be root's */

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
    sd_event_source *listener, *root_listener, *thaw;
    struct credit renewals, service; /* the other users', in microseconds of CPU time */
    uint64_t accepted;
    struct kept_status {
        struct reply *reply;
        uint64_t version;
    } statuses[2]; /* as JSON, and packed */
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

static uint64_t refill(struct credit *credit)
{
    return credit_refill(credit, host_now_us(), USERS_CPU_PART * SEC, USERS_SAVED_US);
}

/* Has the other users pay for the time since `began_us`, and stops or resumes their service. */
static void charge(struct server *server, uint64_t began_us)
{
    double debt_us;

    credit_spend(&server->service, host_thread_cpu_us() - began_us);
    refill(&server->service);
    debt_us = -server->service.balance;
    for (struct client *client = server->clients; client < server->clients + MAX_CLIENTS; client++)
        if (client->io && !client->is_root)
            sd_event_source_set_enabled(client->io, debt_us > 0 ? SD_EVENT_OFF : SD_EVENT_ON);
    sd_event_source_set_enabled(server->listener,
                                debt_us > USERS_DEBT_US ? SD_EVENT_OFF : SD_EVENT_ON);
    if (debt_us <= 0)
        return;
    /* Until there is enough for a few, so that the thaw is not most of the cost. */
    sd_event_source_set_time_relative(server->thaw,
                                      scale_u64(1, (debt_us + MSEC) / USERS_CPU_PART));
    sd_event_source_set_enabled(server->thaw, SD_EVENT_ONESHOT);
}

static int on_thaw(sd_event_source *source, uint64_t now, void *server)
{
    (void)source, (void)now;
    charge(server, host_thread_cpu_us());
    return 0;
}

static void renew_status(struct server *server, bool packed)
{
    uint64_t version = server->handlers.refresh(server->handlers.context);
    struct kept_status *status = &server->statuses[packed];

    if (status->reply && version == status->version)
        return;
    reply_drop(status->reply);
    limit_unread(server);
    status->reply = reply_new(server->handlers.status(server->handlers.context, packed));
    status->version = version;
}

static struct reply *status_reply(struct server *server, bool is_root, bool packed)
{
    const struct kept_status *status = &server->statuses[packed];
    uint64_t began_us = host_thread_cpu_us();

    if (is_root || !status->reply || refill(&server->renewals))
        renew_status(server, packed);
    if (!is_root) {
        uint64_t cost_us = host_thread_cpu_us() - began_us;

        credit_spend(&server->renewals, cost_us);
        server->service.balance += (double)cost_us; /* which its caller is about to charge */
    }
    if (status->reply)
        status->reply->references++;
    return status->reply;
}

static struct reply *answer(struct client *client, enum request request)
{
    const struct server_handlers *handlers = &client->server->handlers;

    switch (request) {
    case REQUEST_STATUS:
    case REQUEST_PACKED:
        return status_reply(client->server, client->is_root, request == REQUEST_PACKED);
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
    struct server *payer = client->is_root ? NULL : client->server;
    uint64_t began_us = host_thread_cpu_us();

    (void)source, (void)events;
    if (!(client->reply ? transmit(client, fd) : receive(client, fd)))
        drop_client(client);
    if (payer)
        charge(payer, began_us);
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

/* Takes over `fd`. */
static void admit(struct server *server, sd_event *event, int fd, bool is_root)
{
    struct client *client = find_place(server, is_root);

    if (!client || sd_event_add_io(event, &client->io, fd, EPOLLIN, on_client, client) < 0) {
        close(fd);
        return;
    }
    sd_event_source_set_io_fd_own(client->io, true);
    sd_event_source_set_priority(client->io,
                                 is_root ? SD_EVENT_PRIORITY_NORMAL : SD_EVENT_PRIORITY_IDLE);
    client->server = server;
    client->number = server->accepted++;
    client->is_root = is_root;
    if (sd_event_add_time_relative(event, &client->timer, CLOCK_MONOTONIC, CLIENT_TIMEOUT_US, 0,
                                   on_timeout, client) < 0)
        drop_client(client);
}

static int on_connection(sd_event_source *source, int listen_fd, uint32_t events, void *server)
{
    uint64_t began_us = host_thread_cpu_us();
    AUTO_CLOSE int fd = accept4(listen_fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    struct ucred peer;
    socklen_t size = sizeof(peer);

    (void)events;
    if (fd < 0 || getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0)
        return 0;
    admit(server, sd_event_source_get_event(source), TAKE_FD(fd), peer.uid == 0);
    if (peer.uid)
        charge(server, began_us);
    return 0;
}

static int listen_at(struct server *server, sd_event *event, const char *path, mode_t mode,
                     sd_event_source **ret_listener)
{
    AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int r;

    snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
    unlink(path);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&address, sizeof(address)) < 0 ||
        chmod(path, mode) < 0 || listen(fd, MAX_WAITING) < 0)
        return -errno;
    r = sd_event_add_io(event, ret_listener, fd, EPOLLIN, on_connection, server);
    if (r < 0)
        return r;
    fd = -1;
    return sd_event_source_set_io_fd_own(*ret_listener, true);
}

int server_open(sd_event *event, struct server_handlers handlers, struct server **ret_server)
{
    struct server *server = calloc(1, sizeof(*server));
    int r;

    if (!server)
        return -ENOMEM;
    server->handlers = handlers;
    server->renewals = server->service = (struct credit){USERS_SAVED_US, host_now_us()};
    r = sd_event_add_time(event, &server->thaw, CLOCK_MONOTONIC, UINT64_MAX, MSEC, on_thaw, server);
    if (r >= 0)
        r = listen_at(server, event, ROOT_SOCKET, 0600, &server->root_listener);
    if (r >= 0)
        r = listen_at(server, event, CONTROL_SOCKET, 0666, &server->listener);
    if (r >= 0)
        r = sd_event_source_set_priority(server->listener, SD_EVENT_PRIORITY_IDLE);
    if (r < 0) {
        server_close(server);
        return r;
    }
    *ret_server = server;
    return 0;
}

void server_close(struct server *server)
{
    if (!server)
        return;
    unlink(CONTROL_SOCKET);
    unlink(ROOT_SOCKET);
    for (unsigned i = 0; i < MAX_CLIENTS; i++)
        drop_client(&server->clients[i]);
    for (size_t i = 0; i < ARRAY_SIZE(server->statuses); i++)
        reply_drop(server->statuses[i].reply);
    sd_event_source_disable_unref(server->listener);
    sd_event_source_disable_unref(server->root_listener);
    sd_event_source_disable_unref(server->thaw);
    free(server);
}
