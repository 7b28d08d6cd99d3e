#include "tierctl/client.h"

#include <errno.h>
#include <json-c/json.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "cleanup.h"
#include "control_socket.h"
#include "kernel/host.h"
#include "report/buffer.h"
#include "report/report.h"
#include "units.h"

#define STATUS_TIMEOUT_US (10 * SEC)
#define RELOAD_TIMEOUT_US (30 * SEC) /* a reload walks every cgroup */
#define ANSWER_MAX (256 * MIB)       /* over MAX_TENANTS tenants with the longest escaped paths */

static int limit_wait(int fd, int option, uint64_t deadline_us)
{
    uint64_t left = sub_sat(deadline_us, host_now_us());
    struct timeval limit = {.tv_sec = (time_t)(left / SEC), .tv_usec = (suseconds_t)(left % SEC)};

    if (left == 0)
        return -ETIMEDOUT;
    return setsockopt(fd, SOL_SOCKET, option, &limit, sizeof(limit)) < 0 ? -errno : 0;
}

static int socket_error(void)
{
    return errno == EAGAIN ? -ETIMEDOUT : -errno;
}

static int receive(int fd, uint64_t deadline_us, struct buffer *answer)
{
    for (size_t length = 0; length < ANSWER_MAX;) {
        char chunk[16 * KIB];
        int r = limit_wait(fd, SO_RCVTIMEO, deadline_us);

        if (r < 0)
            return r;

        ssize_t count = recv(fd, chunk, sizeof(chunk), 0);

        if (count == 0)
            return length ? 0 : -ECONNRESET;
        if (count < 0 && errno != EINTR)
            return socket_error();
        buffer_append(answer, chunk, count < 0 ? 0 : (size_t)count);
        length += count < 0 ? 0 : (size_t)count;
    }
    return -EBADMSG;
}

int client_exchange(const char *path, const char *request, uint64_t timeout_us, char **ret_answer)
{
    uint64_t deadline_us = host_now_us() + timeout_us;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct buffer answer = {0};
    AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -errno;
    snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);

    /* The send timeout also bounds connect(), which blocks while the daemon's backlog is full. */
    int r = limit_wait(fd, SO_SNDTIMEO, deadline_us);

    if (r < 0)
        return r;
    if (connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0 ||
        send(fd, request, strlen(request), MSG_NOSIGNAL) < 0)
        return socket_error();
    r = receive(fd, deadline_us, &answer);

    AUTO_FREE char *text = buffer_finish(&answer);

    if (r < 0)
        return r;
    *ret_answer = TAKE_PTR(text);
    return *ret_answer ? 0 : -ENOMEM;
}

/* An older daemon has only the one socket. */
static int ask(const char *request, uint64_t timeout_us, char **ret_answer)
{
    int r = geteuid() ? -EACCES : client_exchange(ROOT_SOCKET, request, timeout_us, ret_answer);

    return r == -EACCES || r == -ENOENT || r == -ECONNREFUSED
               ? client_exchange(CONTROL_SOCKET, request, timeout_us, ret_answer)
               : r;
}

int client_read_reply(const char *answer, char **ret_reason)
{
    struct json_object *root = json_tokener_parse(answer);
    const char *reason = json_object_get_string(json_object_object_get(root, "error"));
    int r = -EBADMSG;

    if (json_object_get_boolean(json_object_object_get(root, "ok"))) {
        r = 0;
    } else if (reason) {
        *ret_reason = strdup(reason);
        r = *ret_reason ? -EREMOTE : -ENOMEM;
    }
    json_object_put(root);
    return r;
}

/* For an answer that is no status. An older daemon does not know the request, and says so. */
static int refusal_in(const char *answer)
{
    AUTO_FREE char *reason = NULL;

    return client_read_reply(answer, &reason) == -EREMOTE && !strstr(reason, "unknown request")
               ? -EREMOTE
               : -EBADMSG;
}

int client_status(struct status **ret_status)
{
    AUTO_FREE char *answer = NULL;
    int r = ask("packed\n", STATUS_TIMEOUT_US, &answer);

    if (r == 0)
        r = report_unpack(answer, ret_status);
    return r == -EBADMSG && answer ? refusal_in(answer) : r;
}

int client_json(char **ret_json)
{
    static const char refusal[] = "{\"ok\":";
    AUTO_FREE char *answer = NULL;
    int r = ask("status\n", STATUS_TIMEOUT_US, &answer);

    if (!answer)
        return r;
    /* Only its end has a newline. */
    if (*answer != '{' || !strchr(answer, '\n') || !strncmp(answer, refusal, strlen(refusal)))
        return refusal_in(answer);
    *ret_json = TAKE_PTR(answer);
    return 0;
}

int client_reload(char **ret_reason)
{
    AUTO_FREE char *answer = NULL;
    int r = ask("reload\n", RELOAD_TIMEOUT_US, &answer);

    return r < 0 ? r : client_read_reply(answer, ret_reason);
}

const char *client_error_text(int error)
{
    switch (-error) {
    case ENOENT:
    case ECONNREFUSED:
        return "tierd is not running; start it with 'systemctl start tierd'";
    case ETIMEDOUT:
        return "tierd did not answer in time; see 'journalctl -u tierd'";
    case ECONNRESET:
    case EPIPE:
    case EREMOTE:
        return "tierd turned the request away; try again, or see 'journalctl -u tierd'";
    case EACCES:
        return "no permission to use " CONTROL_SOCKET "; check its mode and its folder's";
    case EBADMSG:
        return "tierd's answer is cut short or from another version; restart it after an upgrade";
    default:
        return strerror(-error);
    }
}

int client_fail(int error)
{
    fprintf(stderr, "tierctl: %s\n", client_error_text(error));
    return EXIT_FAILURE;
}
