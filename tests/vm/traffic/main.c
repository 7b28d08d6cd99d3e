/*
 * Both ends of the traffic in the tests of swap marking.
 *
 *   traffic serve PORT                 discards TCP, and answers UDP with the TOS that arrived
 *   traffic probe ADDRESS PORT TOS     sends a datagram with TOS, and prints the answer
 */
#include <err.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static void set_option(int fd, int level, int name, int value)
{
    if (setsockopt(fd, level, name, &value, sizeof(value)) < 0)
        err(1, "setsockopt");
}

/* For IPv4 and IPv6 alike. */
static int bind_any(int type, const char *port)
{
    struct sockaddr_in6 address = {
        .sin6_family = AF_INET6,
        .sin6_port = htons((uint16_t)strtoul(port, NULL, 10)),
    };
    int fd = socket(AF_INET6, type, 0);

    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof(address)) < 0)
        err(1, "bind");
    return fd;
}

static void discard_streams(int listener)
{
    static char sink[1 << 16];

    for (;;) {
        int fd = accept(listener, NULL, NULL);

        if (fd < 0)
            err(1, "accept");
        if (fork() == 0) {
            while (recv(fd, sink, sizeof(sink), MSG_TRUNC) > 0)
                continue;
            _exit(0);
        }
        close(fd);
    }
}

static void answer_datagrams(int fd)
{
    set_option(fd, IPPROTO_IP, IP_RECVTOS, 1);
    set_option(fd, IPPROTO_IPV6, IPV6_RECVTCLASS, 1);
    for (;;) {
        struct sockaddr_in6 peer;
        _Alignas(struct cmsghdr) char control[64];
        struct msghdr message = {
            .msg_name = &peer,
            .msg_namelen = sizeof(peer),
            .msg_control = control,
            .msg_controllen = sizeof(control),
        };

        if (recvmsg(fd, &message, 0) < 0 || !CMSG_FIRSTHDR(&message))
            err(1, "recvmsg");
        /* A byte for IPv4, and a little-endian int for IPv6. */
        sendto(fd, CMSG_DATA(CMSG_FIRSTHDR(&message)), 1, 0, (struct sockaddr *)&peer,
               message.msg_namelen);
    }
}

static void serve(const char *port)
{
    int datagrams = bind_any(SOCK_DGRAM, port), listener = bind_any(SOCK_STREAM, port);

    if (listen(listener, 16) < 0)
        err(1, "listen");
    if (fork() == 0)
        discard_streams(listener);
    answer_datagrams(datagrams);
}

static void probe(const char *host, const char *port, int tos)
{
    struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_DGRAM}, *peer;
    struct timeval patience = {.tv_sec = 2};
    unsigned char answer;
    ssize_t received = 0;

    if (getaddrinfo(host, port, &hints, &peer) != 0)
        errx(1, "bad address");

    int fd = socket(peer->ai_family, SOCK_DGRAM, 0);

    if (peer->ai_family == AF_INET)
        set_option(fd, IPPROTO_IP, IP_TOS, tos);
    else
        set_option(fd, IPPROTO_IPV6, IPV6_TCLASS, tos);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
    for (int tries = 0; tries < 10 && received != 1; tries++)
        if (sendto(fd, "?", 1, 0, peer->ai_addr, peer->ai_addrlen) == 1)
            received = recv(fd, &answer, 1, 0);
    if (received != 1)
        err(1, "no answer");
    printf("%u\n", answer);
    freeaddrinfo(peer);
}

int main(int argc, char **argv)
{
    if (argc == 3 && strcmp(argv[1], "serve") == 0)
        serve(argv[2]);
    else if (argc == 5 && strcmp(argv[1], "probe") == 0)
        probe(argv[2], argv[3], (int)strtol(argv[4], NULL, 0));
    else
        errx(2, "usage: traffic serve PORT | probe ADDRESS PORT TOS");
    return 0;
}
