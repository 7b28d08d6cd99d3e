/* A memory stream that remembers a failed write, which glibc's does not. Zero to start. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

struct buffer {
    FILE *out;
    char *text;
    size_t size;
    bool failed;
};

void buffer_append(struct buffer *buffer, const char *bytes, size_t count);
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
