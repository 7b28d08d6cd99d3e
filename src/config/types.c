#include "config/types.h"

#include <arpa/inet.h>
#include <net/if.h>
#include <string.h>

#include "cleanup.h"
#include "config/decode.h"
#include "config/syntax.h"
#include "config/values.h"
#include "settings.h"
#include "text/text.h"
#include "units.h"

#define WORDS_ON "on yes true 1 enable enabled"
#define WORDS_OFF "off no false 0 disable disabled"
#define WORDS_MAX "max infinity unlimited"
#define NOT_VALID "it is not valid"

/* Amounts */

static const char *parse_amount(char *text, void *field)
{
    struct amount *amount = field;

    *amount = (struct amount){.kind = strchr(text, '%') ? AMOUNT_PERCENT : AMOUNT_BYTES};
    return amount->kind == AMOUNT_PERCENT ? value_parse_percent(text, &amount->fraction)
                                          : value_parse_size(text, &amount->bytes);
}

static const char *parse_protection(char *text, void *field)
{
    *(struct amount *)field = (struct amount){.kind = AMOUNT_AUTO};
    return value_is_word(text, "auto") ? NULL : parse_amount(text, field);
}

static const char *parse_bound(char *text, void *field)
{
    *(struct amount *)field = (struct amount){.kind = AMOUNT_MAX};
    return value_is_word(text, WORDS_MAX) ? NULL : parse_amount(text, field);
}

static const char *parse_headroom(char *text, void *field)
{
    const struct amount *amount = field;
    const char *why = parse_amount(text, field);

    return !why && amount->fraction > 0.5 ? "it would keep most of local memory empty; "
                                            "write 50% or less"
                                          : why;
}

static void print_amount(const void *field, FILE *out)
{
    const struct amount *amount = field;

    if (amount->kind == AMOUNT_BYTES)
        fputs(value_format_size(amount->bytes).text, out);
    else if (amount->kind == AMOUNT_PERCENT)
        fputs(value_format_percent(amount->fraction).text, out);
    else
        fputs(amount->kind == AMOUNT_AUTO ? "auto" : "max", out);
}

const struct type type_protection = {parse_protection, print_amount,
                                     "a size such as 4G, a percent such as 70%, or auto", false};
const struct type type_bound = {parse_bound, print_amount,
                                "a size such as 4G, a percent such as 75%, or max", false};
const struct type type_headroom = {parse_headroom, print_amount,
                                   "a size such as 512M, or a percent such as 1%", false};

/* Percentages */

static const char *parse_percent(char *text, void *field)
{
    return value_parse_percent(text, field);
}

static const char *parse_positive_percent(char *text, void *field)
{
    const char *why = value_parse_percent(text, field);

    return !why && *(double *)field == 0 ? "it is zero; write a percent above 0%" : why;
}

static void print_percent(const void *field, FILE *out)
{
    fputs(value_format_percent(*(const double *)field).text, out);
}

const struct type type_percent = {parse_percent, print_percent, "a percent such as 10%", false};
const struct type type_positive_percent = {parse_positive_percent, print_percent,
                                           "a percent such as 0.5%", false};

/* Rates and times */

/* Cuts "/period" off `text`. False if it names another period. */
static bool cut_period(char *text, const char *periods)
{
    char *slash = strchr(text, '/');

    if (!slash)
        return true;
    *slash = '\0';
    return value_is_word(syntax_trim(slash + 1), periods);
}

static const char *parse_move_rate(char *text, void *field)
{
    const char *why = cut_period(text, "s sec second") ? value_parse_size(syntax_trim(text), field)
                                                       : "the rate is not for a second";

    return !why && *(uint64_t *)field < MIB
               ? "it is under 1M/s; raise it, or run tierd --observe to move nothing"
               : why;
}

static void print_move_rate(const void *field, FILE *out)
{
    fprintf(out, "%s/s", value_format_size(*(const uint64_t *)field).text);
}

static const char *parse_write_budget(char *text, void *field)
{
    *(uint64_t *)field = UNLIMITED;
    if (value_is_word(text, WORDS_MAX))
        return NULL;
    return cut_period(text, "d day") ? value_parse_size(syntax_trim(text), field)
                                     : "the budget is not for a day";
}

static void print_write_budget(const void *field, FILE *out)
{
    uint64_t bytes = *(const uint64_t *)field;

    if (bytes == UNLIMITED)
        fputs("max", out);
    else
        fprintf(out, "%s/day", value_format_size(bytes).text);
}

static const char *parse_interval(char *text, void *field)
{
    const uint64_t *us = field;
    const char *why = value_parse_duration(text, field);

    return !why && (*us < SEC || *us > 3600 * SEC) ? "it is out of range" : why;
}

static void print_interval(const void *field, FILE *out)
{
    fputs(value_format_duration(*(const uint64_t *)field).text, out);
}

const struct type type_move_rate = {parse_move_rate, print_move_rate, "a rate such as 1G/s", false};
const struct type type_write_budget = {parse_write_budget, print_write_budget,
                                       "a budget such as 100G/day, or max", false};
const struct type type_interval = {parse_interval, print_interval, "a time from 1s to 1h", false};

static const char *parse_weight(char *text, void *field)
{
    return value_parse_integer(text, 1, 10000, field) ? NULL : NOT_VALID;
}

static void print_weight(const void *field, FILE *out)
{
    fprintf(out, "%u", *(const uint32_t *)field);
}

const struct type type_weight = {parse_weight, print_weight, "a whole number from 1 to 10000",
                                 false};

/* Words */

static const char *parse_switch(char *text, void *field)
{
    *(bool *)field = value_is_word(text, WORDS_ON);
    return value_is_word(text, WORDS_ON " " WORDS_OFF) ? NULL : NOT_VALID;
}

static void print_switch(const void *field, FILE *out)
{
    fputs(*(const bool *)field ? "on" : "off", out);
}

static const char *parse_priorities(char *text, void *field)
{
    *(bool *)field = value_is_word(text, "urgency");
    return value_is_word(text, "urgency single") ? NULL : NOT_VALID;
}

static void print_priorities(const void *field, FILE *out)
{
    fputs(*(const bool *)field ? "urgency" : "single", out);
}

/* Each list of spellings starts with the one that is printed. */
static const char *const offload_words[] = {
    [OFFLOAD_OFF] = WORDS_OFF, [OFFLOAD_ON] = WORDS_ON, [OFFLOAD_AGGRESSIVE] = "aggressive", NULL};
static const char *const early_words[] = {[EARLY_ADAPTIVE] = ("adaptive " WORDS_ON),
                                          [EARLY_FIXED] = "fixed",
                                          [EARLY_OFF] = WORDS_OFF,
                                          NULL};

static const char *parse_choice(const char *text, const char *const *choices, unsigned *ret_index)
{
    for (unsigned i = 0; choices[i]; i++)
        if (value_is_word(text, choices[i])) {
            *ret_index = i;
            return NULL;
        }
    return NOT_VALID;
}

static void print_choice(const char *words, FILE *out)
{
    fprintf(out, "%.*s", (int)strcspn(words, " "), words);
}

static const char *parse_offload(char *text, void *field)
{
    return parse_choice(text, offload_words, field);
}

static void print_offload(const void *field, FILE *out)
{
    print_choice(offload_words[*(const enum offload_profile *)field], out);
}

static const char *parse_early_eviction(char *text, void *field)
{
    return parse_choice(text, early_words, field);
}

static void print_early_eviction(const void *field, FILE *out)
{
    print_choice(early_words[*(const enum early_eviction *)field], out);
}

const struct type type_switch = {parse_switch, print_switch, "on or off", false};
const struct type type_priorities = {parse_priorities, print_priorities, "urgency or single",
                                     false};
const struct type type_offload = {parse_offload, print_offload, "off, on or aggressive", false};
const struct type type_early_eviction = {parse_early_eviction, print_early_eviction,
                                         "adaptive, fixed or off", false};

/* Lists */

/* Splits at commas, or at blanks where there is none. Returns 0 for more than `room` items. */
static size_t split(char *text, char **items, size_t room)
{
    bool commas = strchr(text, ',');
    size_t count = 0;

    while (text) {
        char *item = syntax_trim(strsep(&text, commas ? "," : " \t"));

        if (!*item && !commas)
            continue;
        if (count == room)
            return 0;
        items[count++] = item;
    }
    return count;
}

static const char *parse_nodes(char *text, void *field)
{
    uint32_t *nodes = field;
    char *items[MAX_NODES];
    size_t count;

    *nodes = 0;
    if (value_is_word(text, "auto"))
        return NULL;
    count = split(text, items, ARRAY_SIZE(items));
    for (size_t i = 0; i < count; i++) {
        char *from = syntax_trim(strsep(&items[i], "-"));
        uint32_t first, last;

        if (!value_parse_integer(from, 0, MAX_NODES - 1, &first) ||
            !value_parse_integer(items[i] ? syntax_trim(items[i]) : from, first, MAX_NODES - 1,
                                 &last))
            return NOT_VALID;
        for (uint32_t node = first; node <= last; node++)
            *nodes |= UINT32_C(1) << node;
    }
    return count > 0 ? NULL : NOT_VALID;
}

static void print_nodes(const void *field, FILE *out)
{
    uint32_t nodes = *(const uint32_t *)field;

    if (nodes == 0)
        fputs("auto", out);
    for (; nodes; nodes &= nodes - 1)
        fprintf(out, "%d%s", __builtin_ctz(nodes), nodes & (nodes - 1) ? "," : "");
}

#define TIME_MAP_STEPS (URGENCY_CLASSES - 2)

static const char *parse_time_map(char *text, void *field)
{
    uint64_t *us = field;
    char *items[TIME_MAP_STEPS];

    if (value_is_word(text, "none off"))
        return NULL;
    if (split(text, items, TIME_MAP_STEPS) != TIME_MAP_STEPS)
        return "it is not a list of five";
    for (size_t i = 0; i < TIME_MAP_STEPS; i++) {
        const char *why = value_parse_duration(items[i], &us[i]);

        if (why)
            return why;
        if (us[i] <= (i > 0 ? us[i - 1] : 0))
            return "the times do not rise from above zero";
    }
    return NULL;
}

static void print_time_map(const void *field, FILE *out)
{
    const uint64_t *us = field;

    if (us[0] == 0)
        fputs("none", out);
    for (size_t i = 0; us[0] > 0 && i < TIME_MAP_STEPS; i++)
        fprintf(out, "%s%s", i > 0 ? "," : "", value_format_duration(us[i]).text);
}

static const char *parse_dscp(char *text, void *field)
{
    char *items[URGENCY_CLASSES];

    if (split(text, items, URGENCY_CLASSES) != URGENCY_CLASSES)
        return "it is not a list of seven";
    for (size_t i = 0; i < URGENCY_CLASSES; i++) {
        uint32_t dscp;

        if (!value_parse_integer(items[i], 0, 63, &dscp))
            return NOT_VALID;
        ((uint8_t *)field)[i] = (uint8_t)dscp;
    }
    return NULL;
}

static void print_dscp(const void *field, FILE *out)
{
    for (size_t i = 0; i < URGENCY_CLASSES; i++)
        fprintf(out, "%s%u", i > 0 ? "," : "", ((const uint8_t *)field)[i]);
}

_Static_assert(MAX_NODES == 32, "the remedy below names the last node");
const struct type type_nodes = {parse_nodes, print_nodes,
                                "node ids from 0 to 31, such as 0,2-3, or auto", false};
const struct type type_time_map = {parse_time_map, print_time_map,
                                   "five rising times, such as 1s,2s,5s,10s,30s, or none", false};
const struct type type_dscp = {parse_dscp, print_dscp,
                               "seven numbers from 0 to 63, such as 46,34,26,18,10,8,0", false};

/* Names and addresses */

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
