#include "tierd/request.h"

#include <stdbool.h>
#include <string.h>

#include "control_socket.h"

static bool is_word(const char *data, size_t length, const char *word)
{
    return length == strlen(word) && memcmp(data, word, length) == 0;
}

enum request request_parse(const char *data, size_t size)
{
    const char *end = memchr(data, '\n', size < CONTROL_REQUEST_MAX ? size : CONTROL_REQUEST_MAX);
    size_t length;

    if (!end)
        return size < CONTROL_REQUEST_MAX ? REQUEST_INCOMPLETE : REQUEST_TOO_LONG;
    length = (size_t)(end - data);
    if (length && end[-1] == '\r')
        length--;
    if (is_word(data, length, "status"))
        return REQUEST_STATUS;
    if (is_word(data, length, "packed"))
        return REQUEST_PACKED;
    return is_word(data, length, "reload") ? REQUEST_RELOAD : REQUEST_UNKNOWN;
}
