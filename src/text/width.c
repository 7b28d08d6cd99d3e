/* Names in table columns. */
#include "text/text.h"

#include <string.h>
#include <wchar.h>

#include "cleanup.h"

/* Moves *text past one character and returns its width. */
static unsigned step(const char **text)
{
    uint32_t code;
    unsigned length = text_utf8_decode(*text, &code);
    int width = wcwidth((wchar_t)code);

    *text += length ? length : 1;
    /* The locale may not know the character; no terminal gives one more than two columns. */
    return width < 0 ? 2 : (unsigned)width;
}

unsigned text_width(const char *printable)
{
    unsigned width = 0;

    while (*printable)
        width += step(&printable);
    return width;
}

char *text_fit(const char *name, unsigned columns)
{
    AUTO_FREE char *printable = text_printable(name);
    char *fitted;

    if (!printable)
        return NULL;

    unsigned width = text_width(printable);
    const char *head_end = printable, *tail = printable, *cut = "";

    if (width > columns) {
        unsigned head_width = 0;

        while (head_width + 2 <= columns / 2)
            head_width += step(&head_end);
        cut = "~";
        for (width += head_width + 1; width > columns;)
            width -= step(&tail);
    }
    if (asprintf(&fitted, "%.*s%s%s%*s", (int)(head_end - printable), printable, cut, tail,
                 (int)(columns - width), "") < 0)
        return NULL;
    return fitted;
}
