#include "config/messages.h"

#include <stdarg.h>
#include <string.h>

#include "cleanup.h"
#include "text/text.h"

static void append(struct messages *messages, const char *path, unsigned line, const char *text)
{
    AUTO_FREE char *safe_path = text_printable(path);
    AUTO_FREE char *safe_text = text_printable(text);
    char place[16] = "";
    char *joined;

    if (line > 0)
        snprintf(place, sizeof(place), ":%u", line);
    if (!safe_path || !safe_text ||
        asprintf(&joined, "%s%s%s: %s\n", messages->text ?: "", safe_path, place, safe_text) < 0)
        return;
    free(messages->text);
    messages->text = joined;
}

void messages_add(struct messages *messages, const char *path, unsigned line, const char *format,
                  ...)
{
    char text[512];
    va_list arguments;

    messages->count++;
    if (messages->count == MESSAGES_SHOWN + 1)
        append(messages, path, line, "more follow from here on; mend those above and check again");
    if (messages->count > MESSAGES_SHOWN)
        return;

    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    append(messages, path, line, text);
}

struct excerpt messages_excerpt(const char *text)
{
    struct excerpt excerpt;
    size_t length = strnlen(text, sizeof(excerpt.text) - sizeof("..."));

    while (length > 0 && (text[length] & 0xc0) == 0x80) /* keeps a UTF-8 character whole */
        length--;
    snprintf(excerpt.text, sizeof(excerpt.text), "%.*s%s", (int)length, text,
             text[length] ? "..." : "");
    return excerpt;
}
