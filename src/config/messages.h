/* Errors and warnings, gathered so that one run names every fault. */
#pragma once

#include <stddef.h>

/* Past this many, the first ones are enough to work on. */
#define MESSAGES_SHOWN 50

struct messages {
    char *text; /* one printable line each, or NULL; the owner frees it */
    size_t count;
};

/* Adds "PATH:LINE: text", or "PATH: text" for line 0. It counts even where memory runs out. */
void messages_add(struct messages *messages, const char *path, unsigned line, const char *format,
                  ...) __attribute__((format(printf, 4, 5)));

struct excerpt {
    char text[68];
};

/* The start of `text`, short enough to quote in a message. */
struct excerpt messages_excerpt(const char *text);
#define EXCERPT(string) (messages_excerpt(string).text)
