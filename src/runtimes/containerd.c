/* Containers that ctr or nerdctl made. Those of Kubernetes are in cri.c. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>

#include "cleanup.h"
#include "runtimes/call.h"
#include "runtimes/sources.h"
#include "wire.pb-c.h"

/* It has a folder NAMESPACE/ID for each task, which is made before the task's cgroup. */
#define BUNDLES "/run/containerd/io.containerd.runtime.v2.task"
#define DATABASE "/var/lib/containerd/io.containerd.metadata.v1.bolt/meta.db"
#define DOCKER_NAMESPACE "moby"

static int find_namespace(const struct place *place, char ret_namespace[NAME_MAX + 1])
{
    AUTO_CLOSEDIR DIR *bundles = opendir(HOST_PATH(BUNDLES));
    char bundle[2 * NAME_MAX + 2];

    if (!bundles)
        return errno == EACCES ? -EACCES : -ESRCH;
    for (const struct dirent *entry; (entry = readdir(bundles));) {
        if (entry->d_name[0] == '.' || strcmp(entry->d_name, DOCKER_NAMESPACE) == 0 ||
            (place->is_guess && strcmp(entry->d_name, place->namespace) != 0))
            continue;
        snprintf(bundle, sizeof(bundle), "%s/%s", entry->d_name, place->id);
        if (faccessat(dirfd(bundles), bundle, F_OK, 0) == 0)
            return snprintf(ret_namespace, NAME_MAX + 1, "%s", entry->d_name) > 0 ? 0 : -ESRCH;
    }
    return -ESRCH;
}

int containerd_ask(const struct place *place, struct answer *answer)
{
    AUTO(cleanup_message) Wire__RecordReply *reply = NULL;
    char namespace[NAME_MAX + 1], header[NAME_MAX + 32];
    Wire__Text request = WIRE__TEXT__INIT;
    int r = find_namespace(place, namespace);

    /* Docker's --cgroup-parent gives paths of the same form. */
    if (r < 0)
        return place->is_guess ? -ENODATA : docker_ask(place->id, answer);
    snprintf(header, sizeof(header), "containerd-namespace: %s", namespace);
    request.text = (char *)place->id;
    r = call_grpc((struct grpc_call){CONTAINERD_SOCKET,
                                     "/containerd.services.containers.v1.Containers/Get", header,
                                     &request.base, &wire__record_reply__descriptor},
                  &reply);
    if (r < 0 || !reply->record)
        return r < 0 ? r : -EBADMSG;

    answer_name(&answer->identity.names.container, place->id);
    answer_image(answer, reply->record->image);
    for (size_t i = 0; i < reply->record->n_labels; i++) {
        const Wire__Pair *label = reply->record->labels[i];

        answer_label(answer, label->key, label->value);
        if (strcmp(label->key, "nerdctl/name") == 0)
            answer_name(&answer->identity.names.container, label->value);
    }
    answer_witness(answer, DATABASE);
    return 0;
}
