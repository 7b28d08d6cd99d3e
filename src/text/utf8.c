/* Strict UTF-8, whatever the locale: no overlong forms, surrogates or codes past U+10FFFF. */
#include "text/text.h"

unsigned text_utf8_decode(const char *text, uint32_t *ret_code)
{
    static const uint32_t smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;

    *ret_code = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
        return 0;

    unsigned length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    uint32_t code = bytes[0] & (0x7fU >> length);

    for (unsigned i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    if (code < smallest[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
        return 0;
    *ret_code = code;
    return length;
}

bool text_utf8_valid(const char *text)
{
    while (*text) {
        uint32_t code;
        unsigned length = text_utf8_decode(text, &code);

        if (length == 0)
            return false;
        text += length;
    }
    return true;
}
