#include "config/values.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "config/decode.h"
#include "units.h"

#define LARGEST ((uint64_t)INT64_MAX)      /* leaves room to add two values, and for UNLIMITED */
#define PERCENT_STEPS UINT64_C(1000000000) /* a percent is kept to nine decimal places */

/* A size with no unit that is smaller than this was surely meant in M or G. */
#define LEAST_BARE_BYTES MIB

/* whole + part / scale, then a unit. */
struct number {
    uint64_t whole; /* saturated */
    uint64_t part, scale;
    const char *unit;
};

struct unit {
    const char *symbol;
    const char *spellings;
    uint64_t factor;
};

/* Largest first, and ended by a factor of 0. */
static const struct unit size_units[] = {
    {"P", "p pb pi pib", TIB * 1024},
    {"T", "t tb ti tib", TIB},
    {"G", "g gb gi gib", GIB},
    {"M", "m mb mi mib", MIB},
    {"K", "k kb ki kib", KIB},
    {"B", "b byte bytes", 1},
    {NULL, NULL, 0},
};

static const struct unit time_units[] = {
    {"h", "h hr hour hours", 3600 * SEC},
    {"min", "m min mins minute minutes", 60 * SEC},
    {"s", "s sec secs second seconds", SEC},
    {"ms", "ms msec", MSEC},
    {"us", "us usec", 1},
    {NULL, NULL, 0},
};

bool value_is_word(const char *text, const char *words)
{
    while (*words) {
        size_t length = strcspn(words, " ");

        if (strncasecmp(text, words, length) == 0 && text[length] == '\0')
            return true;
        words += length + (words[length] == ' ');
    }
    return false;
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static const char *parse_number(const char *text, struct number *ret)
{
    *ret = (struct number){.scale = 1};
    if (*text == '-')
        return "it is negative; write a value of 0 or more";
    text += *text == '+';
    if (!is_digit(text[*text == '.']))
        return "it does not start with a number";

    for (; is_digit(*text); text++)
        ret->whole = add_sat(mul_div(ret->whole, 10, 1), (uint64_t)(*text - '0'));
    if (*text == '.')
        for (text++; is_digit(*text); text++)
            if (ret->scale < UINT64_MAX / 10) {
                ret->part = ret->part * 10 + (uint64_t)(*text - '0');
                ret->scale *= 10;
            }
    if (*text == ',' && is_digit(text[1]))
        return "a comma in a number is ambiguous; write decimals with a point, as in 1.5, "
               "and thousands with no separator";

    for (size_t blank; (blank = decode_blank(text)) > 0;)
        text += blank;
    ret->unit = text;
    return NULL;
}

static uint64_t times(const struct number *number, uint64_t factor)
{
    return add_sat(mul_div(number->whole, factor, 1), mul_div(number->part, factor, number->scale));
}

static uint64_t find_factor(const struct unit *unit, const char *text)
{
    while (unit->factor && !value_is_word(text, unit->spellings))
        unit++;
    return unit->factor;
}

const char *value_parse_size(const char *text, uint64_t *ret_bytes)
{
    struct number number;
    const char *why = parse_number(text, &number);
    uint64_t factor;

    if (why)
        return why;
    factor = *number.unit ? find_factor(size_units, number.unit) : 1;
    if (factor == 0)
        return "the unit is unknown; use K, M, G or T, as in 1.5G";
    if (!*number.unit && (number.part > 0 || (number.whole > 0 && number.whole < LEAST_BARE_BYTES)))
        return "it has no unit, and is too small to be meant as bytes; add one, as in 512M or 4G";
    if (factor == 1 && number.part > 0)
        return "it is not a whole number of bytes; check the unit";
    if (times(&number, factor) > LARGEST)
        return "it is too large and overflows; write a size below 8192P";
    *ret_bytes = times(&number, factor);
    return NULL;
}

const char *value_parse_percent(const char *text, double *ret_fraction)
{
    struct number number;
    const char *why = parse_number(text, &number);
    uint64_t steps;

    if (why)
        return why;
    steps = times(&number, PERCENT_STEPS);
    if (strcmp(number.unit, "%") != 0 && (*number.unit || steps > 0))
        return "it is not a percent; end it with %, as in 0.5%";
    if (steps > 100 * PERCENT_STEPS)
        return "it is over 100%; write a percent from 0% to 100%";
    *ret_fraction = (double)steps / (100 * PERCENT_STEPS);
    return NULL;
}

const char *value_parse_duration(const char *text, uint64_t *ret_us)
{
    struct number number;
    const char *why = parse_number(text, &number);
    uint64_t factor;

    if (why)
        return why;
    factor = *number.unit ? find_factor(time_units, number.unit) : SEC; /* as in systemd */
    if (factor == 0)
        return "the unit is unknown; use ms, s, min or h, as in 6s";
    if (times(&number, factor) > LARGEST)
        return "it is too large and overflows; write a shorter time";
    *ret_us = times(&number, factor);
    return NULL;
}

bool value_parse_integer(const char *text, uint32_t least, uint32_t most, uint32_t *ret_value)
{
    struct number number;

    /* No point at all: "1.000" is a thousand in much of the world. */
    if (strchr(text, '.') || parse_number(text, &number) || *number.unit || number.whole < least ||
        number.whole > most)
        return false;
    *ret_value = (uint32_t)number.whole;
    return true;
}

static struct value_text format_in_units(uint64_t value, const struct unit *unit)
{
    struct value_text result = {"0"};

    while (value % unit->factor != 0)
        unit++;
    if (value > 0)
        snprintf(result.text, sizeof(result.text), "%" PRIu64 "%s", value / unit->factor,
                 unit->symbol);
    return result;
}

struct value_text value_format_size(uint64_t bytes)
{
    return format_in_units(bytes, size_units);
}

struct value_text value_format_duration(uint64_t us)
{
    return format_in_units(us, time_units);
}

struct value_text value_format_percent(double fraction)
{
    uint64_t steps = (scale_u64(200 * PERCENT_STEPS, fraction) + 1) / 2;
    struct value_text result;
    char *end = result.text + snprintf(result.text, sizeof(result.text), "%" PRIu64 ".%09" PRIu64,
                                       steps / PERCENT_STEPS, steps % PERCENT_STEPS);

    while (end[-1] == '0')
        end--;
    end -= end[-1] == '.';
    memcpy(end, "%", sizeof("%"));
    return result;
}
