#include "config/decode.h"

#include <errno.h>
#include <iconv.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "cleanup.h"
#include "units.h"

/* UTF-32 comes first because its little-endian mark starts with that of UTF-16. */
static const struct encoding {
    const char *mark;
    size_t mark_size;
    const char *name; /* NULL to take the bytes as they are: a comment may be in any code page */
} encodings[] = {
    {"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"}, {"\xff\xfe", 2, "UTF-16LE"},
    {"\xfe\xff", 2, "UTF-16BE"},     {"\xef\xbb\xbf", 3, NULL},       {"", 0, NULL},
};

/* Moves *out past what it could convert, and returns whether that was all. */
static bool to_utf8(const char *bytes, size_t size, char **out, size_t room)
{
    const struct encoding *encoding = encodings;
    iconv_t converter;

    while (size < encoding->mark_size || memcmp(bytes, encoding->mark, encoding->mark_size) != 0)
        encoding++;
    bytes += encoding->mark_size;
    size -= encoding->mark_size;
    if (!encoding->name)
        return (*out = mempcpy(*out, bytes, size));
    converter = iconv_open("UTF-8", encoding->name);
    if (converter == (iconv_t)-1)
        return false;
    iconv(converter, (char **)&bytes, &size, out, &room);
    iconv_close(converter);
    return size == 0;
}

int decode_text(const char *bytes, size_t size, char **ret_text, unsigned *ret_line)
{
    size_t room = size + size / 2; /* two bytes of UTF-16 may become three */
    AUTO_FREE char *text = malloc(room + 1);
    char *at = text, *out = text, *end = text;
    bool whole;

    if (!text)
        return -ENOMEM;
    whole = to_utf8(bytes, size, &end, room);
    *end = '\0';
    for (*ret_line = 1; *at; at++) {
        at += at[0] == '\r' && at[1] == '\n';
        *out = (char)(*at == '\r' ? '\n' : *at);
        *ret_line += *out++ == '\n';
    }
    if (!whole || at != end)
        return -EILSEQ;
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
