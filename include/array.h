/* Arrays that grow by one element at a time, and keep only a pointer and a count. */
#pragma once

#include <stdbool.h>
#include <stdlib.h>

#define ARRAY_FIRST_ROOM 8

/* Returns the array, perhaps moved; or NULL, with the old one still whole. */
static inline void *array_with_room(void *list, size_t count, size_t element_bytes)
{
    /* The room is not stored: it is the next power of two. */
    if (!list)
        return calloc(ARRAY_FIRST_ROOM, element_bytes);
    if (count < ARRAY_FIRST_ROOM || (count & (count - 1)))
        return list;
    return reallocarray(list, 2 * count, element_bytes);
}

/* Makes room for list[count] in an array that began as NULL. False is ENOMEM. */
#define ARRAY_MAKE_ROOM(list, count)                                                               \
    ({                                                                                             \
        __typeof__(list) grown_ = array_with_room(list, count, sizeof(*(list)));                   \
        if (grown_)                                                                                \
            (list) = grown_;                                                                       \
        grown_ != NULL;                                                                            \
    })
