#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "cleanup.h"
#include "runtimes/call.h"
#include "runtimes/sources.h"

#define BY_ID "/containers/json?all=1&filters=%%7B%%22id%%22:%%5B%%22%.64s%%22%%5D%%7D"
#define USUAL_FOLDER "/var/lib/docker/containers"

/* The path of its hostname file shows the data root, though the file may be another container's. */
static void find_witness(const char *hostname_path, const char *id, struct answer *answer)
{
    const char *last = hostname_path ? strrchr(hostname_path, '/') : NULL;
    const char *end = last ? memrchr(hostname_path, '/', (size_t)(last - hostname_path)) : NULL;

    if (end)
        answer_witness(answer, "%.*s/%s/config.v2.json", (int)(end - hostname_path), hostname_path,
                       id);
    else
        answer_witness(answer, USUAL_FOLDER "/%s/config.v2.json", id);
}

static void set_name(struct answer *answer, const char *name)
{
    answer_name(&answer->identity.names.container, name && *name == '/' ? name + 1 : name);
}

int engine_ask(const char *socket, const char *id, struct answer *answer)
{
    AUTO(cleanup_json) struct json_object *reply = NULL;
    struct json_object *config;
    char path[128];
    const char *name;
    int r;

    snprintf(path, sizeof(path), "/containers/%.64s/json", id);
    r = call_json(socket, path, &reply);
    if (r < 0)
        return r;
    if (!(name = answer_json_text(reply, "Name")))
        return -EBADMSG;
    config = json_object_object_get(reply, "Config");
    set_name(answer, name);
    answer_image(answer, answer_json_text(config, "Image"));
    answer_json_labels(answer, json_object_object_get(config, "Labels"));
    find_witness(answer_json_text(reply, "HostnamePath"), id, answer);
    return 0;
}

static bool host_has(const char *path)
{
    struct stat status;

    return lstat(HOST_PATH(path), &status) == 0;
}

/* Its socket is then systemd's, which would start it for a question. */
static bool is_stopped(void)
{
    return !host_has("/run/docker.pid") && host_has("/run/systemd/units") &&
           !host_has("/run/systemd/units/invocation:docker.service") &&
           host_has("/lib/systemd/system/docker.socket");
}

/* Returns -ENODATA where the list does not tell enough. */
static int read_listed(struct json_object *list, struct answer *answer)
{
    struct json_object *entry, *names;
    const char *image;

    if (!json_object_is_type(list, json_type_array) ||
        !(entry = json_object_array_get_idx(list, 0)))
        return -ESRCH;
    names = json_object_object_get(entry, "Names");
    image = answer_json_text(entry, "Image");
    /* Links add names, and an image whose tag has moved on is given by its digest. */
    if (!json_object_is_type(names, json_type_array) || json_object_array_length(names) != 1 ||
        !image || strncmp(image, "sha256:", strlen("sha256:")) == 0)
        return -ENODATA;
    set_name(answer, json_object_get_string(json_object_array_get_idx(names, 0)));
    answer_image(answer, image);
    answer_json_labels(answer, json_object_object_get(entry, "Labels"));
    return 0;
}

/* The list comes first, since the other request waits while its container starts, stops or hangs.
 */
int docker_ask(const char *id, struct answer *answer)
{
    AUTO(cleanup_json) struct json_object *list = NULL;
    char path[128];
    int r;

    if (is_stopped())
        return -ECONNREFUSED;
    find_witness(NULL, id, answer);
    if (!answer->witness || !host_has(answer->witness))
        return engine_ask(DOCKER_SOCKET, id, answer);
    snprintf(path, sizeof(path), BY_ID, id);
    r = call_json(DOCKER_SOCKET, path, &list) ?: read_listed(list, answer);
    return r == -ENODATA ? engine_ask(DOCKER_SOCKET, id, answer) : r;
}
