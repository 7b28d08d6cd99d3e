/* The socket client, against a server that answers badly. */
#include <errno.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>

#include "status_fixture.h"
#include "tierctl/client.h"

#define PATIENT (60 * SEC)
#define IMPATIENT (100 * MSEC)
#define LARGE (3 * MIB)

static void answer_at_length(int fd)
{
    static char answer[LARGE];

    memset(answer, 'x', sizeof(answer));
    send(fd, answer, sizeof(answer), 0);
}

static void hang_up(int fd)
{
    close(fd);
}

static void stay_silent(int fd)
{
    (void)fd;
    pause();
}

static void trickle(int fd)
{
    while (send(fd, " ", 1, 0) == 1)
        usleep(1000);
}

/* Runs one exchange with a server that reads the request and then behaves as given. */
static int exchange_with(void (*behave)(int fd), uint64_t timeout_us, char **ret_answer)
{
    char folder[] = "/tmp/tierctl-test.XXXXXX";
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    AUTO_CLOSE int listener = socket(AF_UNIX, SOCK_STREAM, 0);

    assert_non_null(mkdtemp(folder));
    snprintf(address.sun_path, sizeof(address.sun_path), "%s/socket", folder);
    assert_int_equal(client_exchange(address.sun_path, "status\n", PATIENT, ret_answer), -ENOENT);
    assert_int_equal(bind(listener, (struct sockaddr *)&address, sizeof(address)), 0);
    assert_int_equal(listen(listener, 1), 0);

    pid_t server = fork();

    assert_true(server >= 0);
    if (server == 0) {
        char request[16] = "";
        int fd = accept(listener, NULL, NULL);

        if (recv(fd, request, sizeof(request) - 1, 0) > 0 && strcmp(request, "status\n") == 0)
            behave(fd);
        _exit(0);
    }

    int r = client_exchange(address.sun_path, "status\n", timeout_us, ret_answer);

    kill(server, SIGKILL);
    waitpid(server, NULL, 0);
    unlink(address.sun_path);
    rmdir(folder);
    return r;
}

static void a_long_answer_arrives_whole(void **state)
{
    AUTO_FREE char *answer = NULL;

    (void)state;
    assert_int_equal(exchange_with(answer_at_length, PATIENT, &answer), 0);
    assert_int_equal(strlen(answer), LARGE);
}

static void no_server_holds_the_client_for_ever(void **state)
{
    char *answer;

    (void)state;
    assert_int_equal(exchange_with(hang_up, PATIENT, &answer), -ECONNRESET);
    assert_int_equal(exchange_with(stay_silent, IMPATIENT, &answer), -ETIMEDOUT);
    assert_int_equal(exchange_with(trickle, IMPATIENT, &answer), -ETIMEDOUT);
}

static void a_reply_is_success_refusal_or_nonsense(void **state)
{
    AUTO_FREE char *reason = NULL;

    (void)state;
    assert_int_equal(client_read_reply("{\"ok\":true}\n", &reason), 0);
    assert_int_equal(client_read_reply("{\"ok\":tr", &reason), -EBADMSG);
    assert_int_equal(client_read_reply("[1]", &reason), -EBADMSG);
    assert_int_equal(client_read_reply("{\"ok\":false,\"error\":\"a\\nb\"}", &reason), -EREMOTE);
    assert_string_equal(reason, "a\nb");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_answer_arrives_whole),
        cmocka_unit_test(no_server_holds_the_client_for_ever),
        cmocka_unit_test(a_reply_is_success_refusal_or_nonsense),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
