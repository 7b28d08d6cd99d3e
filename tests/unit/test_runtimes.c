/* The readers of container runtimes, on literal text and on a socket of the test's own. */
#include <errno.h>
#include <pthread.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "config_fixture.h"
#include "runtimes/sources.h"

#define ID "c0ffee5e1f9a4b7d8e2c3a6b5d4f7e8a9b0c1d2e3f405162738495a6b7c8d9e0"
#define UID "0b9f6a3e-7c1d-4e52-9a40-d2c8f1e7b635"
#define POD_SLICE                                                                                  \
    "kubepods.slice/kubepods-burstable.slice/"                                                     \
    "kubepods-burstable-pod0b9f6a3e_7c1d_4e52_9a40_d2c8f1e7b635.slice"
#define USER "user.slice/user-1000.slice/user@1000.service"
#define NONE RUNTIME_COUNT

static void a_path_tells_the_runtime(void **state)
{
    static const struct {
        const char *cgroup;
        enum runtime runtime;
        const char *id;
    } cases[] = {
        {"system.slice/docker-" ID ".scope", RUNTIME_DOCKER, ID},
        {"docker/" ID, RUNTIME_DOCKER, ID},
        {"a/b/" ID, RUNTIME_DOCKER, ID},
        {"docker/buildkit", NONE, ""},
        {"system.slice/docker-" ID "0.scope", NONE, ""},
        {"system.slice/docker.service", NONE, ""},
        {"machine.slice/libpod-" ID ".scope", RUNTIME_PODMAN, ID},
        {"libpod_parent/libpod-" ID, RUNTIME_PODMAN, ID},
        {"system.slice/web.service/libpod-payload-" ID, RUNTIME_PODMAN, ID},
        {USER "/user.slice/libpod-" ID ".scope", RUNTIME_PODMAN, ID},
        {"machine.slice/libpod-conmon-" ID ".scope", NONE, ""},
        {"machine.slice/libpod-" ID ".scope/container", NONE, ""},
        {"default/web", RUNTIME_CONTAINERD, "web"},
        {"default/" ID, RUNTIME_CONTAINERD, ID},
        {"system.slice/nerdctl-" ID ".scope", RUNTIME_CONTAINERD, ID},
        {POD_SLICE, RUNTIME_CRI, UID},
        {"kubepods/besteffort/pod" UID, RUNTIME_CRI, UID},
        {"kubelet.slice/kubelet-kubepods.slice/kubelet-kubepods-pod" ID ".slice", RUNTIME_CRI, ID},
        {"kubepods/burstable", NONE, ""},
        {"a/b/pod" UID, NONE, ""},
        {POD_SLICE "/cri-containerd-" ID ".scope", RUNTIME_CRI, ID},
        {POD_SLICE "/crio-" ID ".scope", RUNTIME_CRI, ID},
        {POD_SLICE "/docker-" ID ".scope", RUNTIME_CRI, ID},
        {POD_SLICE "/crio-conmon-" ID ".scope", NONE, ""},
        {"kubepods/pod" UID "/" ID, RUNTIME_CRI, ID},
        {"system.slice/containerd.service/kubepods-pod1.slice:cri-containerd:" ID, RUNTIME_CRI, ID},
        {"machine.slice/machine-qemu\\x2d12\\x2ddb\\x2d1.a.scope", RUNTIME_LIBVIRT, "db-1.a"},
        {"machine.slice/machine-lxc\\x2d812\\x2ddb.scope", RUNTIME_LIBVIRT, "db"},
        {"machine/qemu-3-db.libvirt-qemu", RUNTIME_LIBVIRT, "db"},
        {"machine.slice/machine-db.scope", NONE, ""},
        {"lxc.payload.db", RUNTIME_LXC, "db"},
        {"lxc/101", RUNTIME_LXC, "101"},
        {"lxc.monitor.db", NONE, ""},
        /* A container, or a service with cgroups of its own, could make these. */
        {"docker/" ID "/docker/" ID, NONE, ""},
        {"lxc.payload.db/lxc.payload.web", NONE, ""},
        {POD_SLICE "/crio-" ID ".scope/kubepods/pod" UID, NONE, ""},
        {"system.slice/a.service/lxc.payload.web", NONE, ""},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct place place;

        if (!place_parse(cases[i].cgroup, &place))
            place = (struct place){.runtime = NONE};
        if (place.runtime != cases[i].runtime || strcmp(place.id, cases[i].id) != 0)
            fail_msg("%s gave %d and '%s'", cases[i].cgroup, place.runtime, place.id);
    }
    assert_true(place_may_be_below(POD_SLICE));
    assert_true(place_may_be_below("default/web"));
    assert_false(place_may_be_below("docker/" ID));
}

static const char *label_of(const struct answer *answer, const char *key)
{
    return identity_label(&answer->identity, key, strlen(key), NULL);
}

static void what_is_too_long_is_left_out_whole(void **state)
{
    AUTO(answer_release) struct answer answer = {};
    char text[LABEL_MAX_BYTES + 1] = {};

    (void)state;
    answer_name(&answer.identity.names.container, memset(text, 'a', NAME_MAX_BYTES));
    assert_non_null(answer.identity.names.container);
    answer_name(&answer.identity.names.container, memset(text, 'a', NAME_MAX_BYTES + 1));
    assert_null(answer.identity.names.container);
    answer_image(&answer, memset(text, 'a', IMAGE_MAX_BYTES + 1));
    assert_null(answer.identity.names.image);

    memset(text, 'a', LABEL_MAX_BYTES - 1);
    answer_label(&answer, "ab", text);
    assert_null(label_of(&answer, "ab"));
    for (int i = 0; i < 100; i++)
        answer_label(&answer, "a", text);
    answer_label(&answer, "class", "batch");
    assert_in_range(answer.identity.label_bytes, LABELS_MAX_BYTES - LABEL_MAX_BYTES,
                    LABELS_MAX_BYTES);
    assert_string_equal(label_of(&answer, "class"), "batch");
}

static void podmans_files_give_one_containers_record(void **state)
{
    static const char list[] =
        "[{\"id\":\"1\",\"names\":[\"decoy\"],\"metadata\":\"{\\\"id\\\":\\\"" ID "\\\"}\"},"
        "{\"id\":\"" ID
        "\",\"names\":[\"web\"],\"metadata\":\"{\\\"image-name\\\":\\\"a/b:1\\\"}\"}]";
    static const char events[] =
        "{\"ID\":\"" ID "\",\"Status\":\"died\",\"Attributes\":{\"class\":\"wrong\"}}\n"
        "{\"ID\":\"" ID "\",\"Name\":\"old\",\"Status\":\"start\","
        "\"Attributes\":{\"class\":\"batch\",\"cut\":\"a\\u0000b\",\"number\":1}}\n";
    AUTO(answer_release) struct answer answer = {};

    (void)state;
    assert_false(podman_read_events(events, strlen(events), "2", &answer));
    assert_true(podman_read_events(events, strlen(events), ID, &answer));
    assert_string_equal(label_of(&answer, "class"), "batch");
    assert_null(label_of(&answer, "cut"));
    assert_null(label_of(&answer, "number"));

    assert_false(podman_read_list(list, strlen(list) - 2, ID, &answer));
    assert_true(podman_read_list(list, strlen(list), ID, &answer));
    assert_string_equal(answer.identity.names.container, "web");
    assert_string_equal(answer.identity.names.image, "a/b:1");
}

struct server {
    int fd;
    const char *reply; /* NULL hangs */
    bool endless;
    char request[256];
};

static void *serve(void *context)
{
    struct server *server = context;
    AUTO_CLOSE int fd = accept(server->fd, NULL, NULL);
    char filler[4096] = {};

    if (read(fd, server->request, sizeof(server->request) - 1) <= 0)
        return NULL;
    if (server->reply)
        send(fd, server->reply, strlen(server->reply), MSG_NOSIGNAL);
    while (server->reply ? server->endless && send(fd, filler, sizeof(filler), MSG_NOSIGNAL) > 0
                         : read(fd, filler, sizeof(filler)) > 0)
        continue;
    return NULL;
}

static int ask_server(struct server *server, struct answer *answer)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    AUTO_CLOSE int fd = server->fd = socket(AF_UNIX, SOCK_STREAM, 0);
    pthread_t thread;
    int r;

    snprintf(address.sun_path, sizeof(address.sun_path), "%s/socket", fixture.folder);
    unlink(address.sun_path);
    assert_int_equal(engine_ask(address.sun_path, ID, answer), -ENOENT);
    assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof(address)), 0);
    assert_int_equal(engine_ask(address.sun_path, ID, answer), -ECONNREFUSED);
    assert_int_equal(listen(fd, 1), 0);
    assert_int_equal(pthread_create(&thread, NULL, serve, server), 0);
    r = engine_ask(address.sun_path, ID, answer);
    shutdown(fd, SHUT_RDWR);
    pthread_join(thread, NULL);
    return r;
}

#define OK "HTTP/1.1 200 OK\r\n\r\n"

static void an_engine_is_only_read_and_may_misbehave(void **state)
{
    struct server good = {.reply = OK
                          "{\"Name\":\"/web\",\"HostnamePath\":\"/data/containers/1/hostname\","
                          "\"Config\":{\"Image\":\"a:1\",\"Labels\":null}}"};
    AUTO(answer_release) struct answer answer = {};

    (void)state;
    assert_int_equal(ask_server(&(struct server){.reply = NULL}, &answer), -ETIMEDOUT);
    assert_int_equal(ask_server(&(struct server){.reply = OK, .endless = true}, &answer),
                     -EMSGSIZE);
    assert_int_equal(ask_server(&(struct server){.reply = OK "{\"Name\":"}, &answer), -EBADMSG);
    assert_int_equal(ask_server(&(struct server){.reply = OK "[1]"}, &answer), -EBADMSG);
    assert_int_equal(ask_server(&(struct server){.reply = "HTTP/1.1 404 No\r\n\r\n"}, &answer),
                     -ESRCH);
    assert_int_equal(ask_server(&(struct server){.reply = "HTTP/1.1 500 No\r\n\r\n"}, &answer),
                     -EPROTO);
    assert_null(answer.identity.names.container);

    assert_int_equal(ask_server(&good, &answer), 0);
    expect_text(good.request, "GET /containers/" ID "/json ");
    assert_string_equal(answer.identity.names.container, "web");
    assert_string_equal(answer.witness, "/data/containers/" ID "/config.v2.json");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_path_tells_the_runtime),
        cmocka_unit_test(what_is_too_long_is_left_out_whole),
        cmocka_unit_test(podmans_files_give_one_containers_record),
        CONFIG_TEST(an_engine_is_only_read_and_may_misbehave),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
