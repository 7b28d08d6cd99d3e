/* INI text to headings and key-value pairs, without comments or quotes. */
#pragma once

#include "config/messages.h"

struct syntax_visitor {
    void (*section)(void *context, unsigned line, const char *name);
    void (*entry)(void *context, unsigned line, const char *key, char *value);
    void *context;
};

/* Visits each line of `text`, which it changes, and adds the malformed ones to `errors`. */
void syntax_parse(char *text, const char *path, const struct syntax_visitor *visitor,
                  struct messages *errors);

/* Cuts the blanks off both ends. */
char *syntax_trim(char *text);
