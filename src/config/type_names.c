/* Keys that name something: a file, an interface or an address. */
#include <arpa/inet.h>
#include <net/if.h>
#include <string.h>

#include "cleanup.h"
#include "config/decode.h"
#include "config/types.h"
#include "config/values.h"
#include "settings.h"
#include "text/text.h"

void type_print_path(const char *path, FILE *out)
{
    AUTO_FREE char *shown = text_printable(path);
    const char *quote = "";

    for (const char *at = path; *at; at++)
        if (decode_blank(at) || strchr("#;\"'", *at))
            quote = strchr(path, '"') ? "'" : "\"";
    fprintf(out, "%s%s%s", quote, shown ?: "?", quote);
}

static const char *parse_textfile(char *text, void *field)
{
    if (value_is_word(text, "none off"))
        return NULL;
    if (*text != '/')
        return "the path is not absolute";
    if (text[strlen(text) - 1] == '/')
        return "the path names a folder";
    *(char **)field = strdup(text);
    return *(char **)field ? NULL : "out of memory; try again";
}

static void print_textfile(const void *field, FILE *out)
{
    type_print_path(*(char *const *)field ?: "none", out);
}

static const char *parse_interface(char *text, void *field)
{
    if (value_is_word(text, "auto"))
        return NULL;
    if (strlen(text) >= IF_NAMESIZE || strpbrk(text, "/:, \t"))
        return NOT_VALID;
    snprintf(field, IF_NAMESIZE, "%s", text);
    return NULL;
}

static void print_interface(const void *field, FILE *out)
{
    type_print_path(*(const char *)field ? field : "auto", out);
}

static const char *parse_swap_target(char *text, void *field)
{
    struct network_settings *network = field;
    char *colon = strchr(text, ':'), *port_text = NULL;
    uint32_t port = 0;

    if (value_is_word(text, "none off"))
        return NULL;
    network->family = AF_INET6;
    if (*text == '[') {
        char *end = strchr(++text, ']');

        if (!end || (end[1] && end[1] != ':'))
            return NOT_VALID;
        *end = '\0';
        port_text = end[1] ? end + 2 : NULL;
    } else if (!colon || colon == strrchr(text, ':')) {
        network->family = AF_INET;
        port_text = text;
        strsep(&port_text, ":");
    }
    if (inet_pton(network->family, text, network->address) != 1)
        return "it is not an IP address";
    if (port_text && !value_parse_integer(port_text, 1, UINT16_MAX, &port))
        return "the port is not from 1 to 65535";
    network->port = (uint16_t)port;
    return NULL;
}

static void print_swap_target(const void *field, FILE *out)
{
    const struct network_settings *network = field;
    char address[INET6_ADDRSTRLEN] = "none";

    if (network->family != AF_UNSPEC)
        inet_ntop(network->family, network->address, address, sizeof(address));
    if (network->port == 0)
        fputs(address, out);
    else
        fprintf(out, network->family == AF_INET6 ? "[%s]:%u" : "%s:%u", address, network->port);
}

const struct type type_textfile = {parse_textfile, print_textfile,
                                   "a file's full path, such as /var/lib/metrics/tierd.prom", true};
const struct type type_interface = {parse_interface, print_interface,
                                    "one interface's name, of at most 15 bytes, or auto", false};
const struct type type_swap_target = {
    parse_swap_target, print_swap_target,
    "an address such as 192.0.2.7, 192.0.2.7:10809 or [2001:db8::7]:10809, or none", false};
