/* Text that grows, and remembers a failed write. Zero to start. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

struct buffer {
    char *text;
    size_t size, room;
    bool failed;
};

/* Makes room for `count` more bytes and a final NUL, or fails the buffer. */
bool buffer_grow(struct buffer *buffer, size_t count);

/* Inline, since a status of many tenants is hundreds of thousands of short pieces. */
static inline void buffer_append(struct buffer *buffer, const char *bytes, size_t count)
{
    if (count >= buffer->room - buffer->size && !buffer_grow(buffer, count))
        return;
    memcpy(buffer->text + buffer->size, bytes, count);
    buffer->size += count;
}

void buffer_u64(struct buffer *buffer, uint64_t value);
void buffer_double(struct buffer *buffer, double value);

static inline void buffer_text(struct buffer *buffer, const char *text)
{
    buffer_append(buffer, text, strlen(text));
}

/* Appends `name` by way of `quote`: as it is if valid UTF-8, else as `mark` and printable text. */
void buffer_name(struct buffer *buffer, const char *name, const char *mark,
                 void (*quote)(struct buffer *buffer, const char *utf8));

/* Hands the string to the caller, or frees it and returns NULL if any of it was lost. */
char *buffer_finish(struct buffer *buffer);
