/* Keys that hold one number: amounts, percentages, rates, times and weights. */
#include <string.h>

#include "config/syntax.h"
#include "config/types.h"
#include "config/values.h"
#include "settings.h"
#include "units.h"

#define WORDS_MAX "max infinity unlimited"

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

static const char *parse_size(char *text, void *field)
{
    *(uint64_t *)field = UNLIMITED;
    return value_is_word(text, WORDS_MAX) ? NULL : value_parse_size(text, field);
}

static void print_size(const void *field, FILE *out)
{
    uint64_t bytes = *(const uint64_t *)field;

    fputs(bytes == UNLIMITED ? "max" : value_format_size(bytes).text, out);
}

const struct type type_size = {parse_size, print_size, "a size such as 4G, or max", false};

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
