/* Keys that hold a list: of nodes, times or marks. */
#include <string.h>

#include "config/syntax.h"
#include "config/types.h"
#include "config/values.h"
#include "settings.h"
#include "units.h"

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
