#include "report/buffer.h"

#include "cleanup.h"
#include "text/text.h"

#define LEAST_ROOM 256

bool buffer_grow(struct buffer *buffer, size_t count)
{
    size_t room = 2 * (buffer->size + count) + LEAST_ROOM;
    char *text = buffer->failed ? NULL : realloc(buffer->text, room);

    buffer->failed = !text;
    if (!text)
        return false;
    buffer->text = text;
    buffer->room = room;
    return true;
}

/* Not by printf, which would take most of the time on a host with thousands of tenants. */
void buffer_u64(struct buffer *buffer, uint64_t value)
{
    char digits[20];
    size_t start = sizeof(digits);

    do {
        digits[--start] = (char)('0' + value % 10);
        value /= 10;
    } while (value);
    buffer_append(buffer, digits + start, sizeof(digits) - start);
}

void buffer_double(struct buffer *buffer, double value)
{
    char text[32] = "0";

    if (value != 0)
        snprintf(text, sizeof(text), "%.15g", value);
    buffer_text(buffer, text);
}

void buffer_name(struct buffer *buffer, const char *name, const char *mark,
                 void (*quote)(struct buffer *buffer, const char *utf8))
{
    if (text_utf8_valid(name)) {
        quote(buffer, name);
        return;
    }

    AUTO_FREE char *printable = text_printable(name);
    char *marked;

    if (!printable || asprintf(&marked, "%s%s", mark, printable) < 0) {
        buffer->failed = true;
        return;
    }
    quote(buffer, marked);
    free(marked);
}

char *buffer_finish(struct buffer *buffer)
{
    buffer_text(buffer, "");
    if (buffer->failed)
        free(TAKE_PTR(buffer->text));
    else
        buffer->text[buffer->size] = '\0';
    buffer->size = buffer->room = 0;
    return TAKE_PTR(buffer->text);
}
