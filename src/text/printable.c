/* Untrusted names, with each byte that is unsafe to show written as \xNN. */
#include "text/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_unsafe(uint32_t code)
{
    return code < 0x20 || (code >= 0x7f && code <= 0x9f) || /* control characters */
           code == 0x61c || code == 0xfeff ||               /* direction and byte order marks */
           (code >= 0x200b && code <= 0x200f) ||            /* zero width */
           (code >= 0x2028 && code <= 0x202e) ||            /* line breaks, direction overrides */
           (code >= 0x2060 && code <= 0x206f);              /* invisible, direction isolates */
}

/*
 * A backslash needs escaping only where it would read as an escape made here. That keeps
 * different names apart, and leaves systemd's "\x2d" as the administrator sees it in ls.
 */
static bool read_escape(const char *text, char *ret_byte)
{
    if (text[0] != '\\' || text[1] != 'x' || strspn(text + 2, "0123456789abcdef") < 2)
        return false;

    unsigned long byte = strtoul((char[]){text[2], text[3], '\0'}, NULL, 16);

    *ret_byte = (char)byte;
    return (byte > 0 && byte < 0x20) || byte == '\\' || byte >= 0x7f;
}

char *text_printable(const char *name)
{
    char *printable = malloc(strlen(name) * 4 + 1);
    char *out = printable;

    if (!printable)
        return NULL;
    while (*name) {
        char byte;
        uint32_t code;
        unsigned length = text_utf8_decode(name, &code);

        if (length == 0 || is_unsafe(code) || read_escape(name, &byte)) {
            out += sprintf(out, "\\x%02x", (unsigned char)*name++);
        } else {
            out = mempcpy(out, name, length);
            name += length;
        }
    }
    *out = '\0';
    return printable;
}

void text_unescape(char *printable)
{
    char *out = printable;

    for (const char *in = printable; *in; out++) {
        char byte;

        if (read_escape(in, &byte))
            in += strlen("\\xNN");
        else
            byte = *in++;
        *out = byte;
    }
    *out = '\0';
}
