/* The control socket's requests. No I/O; any input is safe. */
#pragma once

#include <stddef.h>

enum request {
    REQUEST_INCOMPLETE, /* no newline yet, and room for more */
    REQUEST_TOO_LONG,
    REQUEST_UNKNOWN,
    REQUEST_STATUS,
    REQUEST_PACKED,
    REQUEST_RELOAD,
};

enum request request_parse(const char *data, size_t size);
