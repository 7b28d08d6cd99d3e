/* Clients of tierd's socket that tierctl would never be. */
#include <pthread.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "control_socket.h"
#include "mischief.h"

static int connect_and_send(const char *text)
{
    const struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = CONTROL_SOCKET};
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);

    if (fd < 0 || connect(fd, (const struct sockaddr *)&address, sizeof(address)) < 0)
        err(1, CONTROL_SOCKET);
    /* tierd may have turned this one away already. */
    send(fd, text, strlen(text), MSG_NOSIGNAL);
    return fd;
}

void idle_clients(char **words)
{
    static const char *const requests[] = {"status\n", "", "status\n", "sta"};

    for (uint64_t i = 0; i < number(words[0]); i++) {
        connect_and_send(requests[i % ARRAY_SIZE(requests)]);
        usleep((useconds_t)(number(words[1]) * MSEC));
    }
    say_ready();
    await_end();
}

static void *keep_asking(void *reads)
{
    char answer[64 * KIB];

    for (;;) {
        int fd = connect_and_send("status\n");

        while (reads && read(fd, answer, sizeof(answer)) > 0)
            ;
        close(fd);
    }
    return NULL;
}

void pester(char **words)
{
    pthread_t thread;

    for (uint64_t i = 0; i < number(words[0]); i++)
        if (pthread_create(&thread, NULL, keep_asking, number(words[1]) ? words : NULL) != 0)
            errx(1, "cannot start a thread");
    say_ready();
    await_end();
}

void send_request(char **words)
{
    int fd = connect_and_send(words[0]);
    char answer[64 * KIB];

    for (ssize_t n; (n = read(fd, answer, sizeof(answer))) > 0;)
        if (write(STDOUT_FILENO, answer, (size_t)n) != n)
            err(1, "write");
}
