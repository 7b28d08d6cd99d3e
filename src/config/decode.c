#include "config/decode.h"

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "cleanup.h"
#include "units.h"

#define UNICODE_END 0x110000

struct encoding {
    const char *mark;
    size_t mark_size;
    size_t unit_size;
    bool big_endian;
};

/* UTF-32 comes first because its little-endian mark starts with that of UTF-16. */
static const struct encoding encodings[] = {
    {"\xff\xfe\0\0", 4, 4, false}, {"\0\0\xfe\xff", 4, 4, true},  {"\xff\xfe", 2, 2, false},
    {"\xfe\xff", 2, 2, true},      {"\xef\xbb\xbf", 3, 1, false}, {"", 0, 1, false},
};

static const struct encoding *detect(const char *bytes, size_t size)
{
    const struct encoding *encoding = encodings;

    while (size < encoding->mark_size || memcmp(bytes, encoding->mark, encoding->mark_size) != 0)
        encoding++;
    return encoding;
}

static bool is_surrogate(uint32_t point)
{
    return point >= 0xd800 && point < 0xe000;
}

/* Gives 0 where the file ends inside the unit. */
static uint32_t take_unit(const struct encoding *encoding, const char **at, const char *end)
{
    size_t size = encoding->unit_size;
    uint32_t unit = 0;

    if ((size_t)(end - *at) < size)
        return 0;
    for (size_t i = 0; i < size; i++)
        unit = unit << 8 | (uint8_t)(*at)[encoding->big_endian ? i : size - 1 - i];
    *at += size;
    return unit;
}

/* Gives 0 for what is not a character. */
static uint32_t take_point(const struct encoding *encoding, const char **at, const char *end)
{
    uint32_t point = take_unit(encoding, at, end);

    if (encoding->unit_size == 2 && point >> 10 == 0xd800 >> 10) {
        uint32_t low = take_unit(encoding, at, end);

        return low >> 10 == 0xdc00 >> 10 ? 0x10000 + ((point & 0x3ff) << 10 | (low & 0x3ff)) : 0;
    }
    return is_surrogate(point) || point >= UNICODE_END ? 0 : point;
}

static char *put_utf8(char *out, uint32_t point)
{
    static const uint8_t lead[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);

    *out++ = (char)(lead[more] | point >> (6 * more));
    while (more-- > 0)
        *out++ = (char)(0x80 | (point >> (6 * more) & 0x3f));
    return out;
}

int decode_text(const char *bytes, size_t size, char **ret_text, unsigned *ret_line)
{
    const struct encoding *encoding = detect(bytes, size);
    const char *at = bytes + encoding->mark_size, *end = bytes + size;
    AUTO_FREE char *text = malloc(size + size / 2 + 1); /* two bytes of UTF-16 may become three */
    char *out = text;
    uint32_t previous = 0;

    if (!text)
        return -ENOMEM;
    *ret_line = 1;
    while (at < end) {
        uint32_t point = take_point(encoding, &at, end);

        if (point == 0)
            return -EILSEQ;
        if (point == '\r' || (point == '\n' && previous != '\r')) {
            *out++ = '\n';
            ++*ret_line;
        } else if (point != '\n' && encoding->unit_size == 1) {
            *out++ = (char)point; /* a comment may be in any code page */
        } else if (point != '\n') {
            out = put_utf8(out, point);
        }
        previous = point;
    }
    *out = '\0';
    *ret_text = TAKE_PTR(text);
    return 0;
}

size_t decode_blank(const char *text)
{
    /* No-break, thin, narrow, zero-width and ideographic spaces; the mark of a joined file. */
    static const char *const blanks[] = {"\u00a0", "\u2009", "\u202f",
                                         "\u200b", "\u3000", "\ufeff"};

    if ((uint8_t)*text < 0x80)
        return *text == ' ' || *text == '\t' || *text == '\f' || *text == '\v';
    for (size_t i = 0; i < ARRAY_SIZE(blanks); i++)
        if (strncmp(text, blanks[i], strlen(blanks[i])) == 0)
            return strlen(blanks[i]);
    return 0;
}
