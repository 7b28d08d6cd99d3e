/* Hands a value on, and leaves its variable empty, so that a cleanup leaves it alone. */
#pragma once

#define TAKE(variable, empty)                                                                      \
    ({                                                                                             \
        __typeof__(variable) taken_ = (variable);                                                  \
        (variable) = (empty);                                                                      \
        taken_;                                                                                    \
    })
#define TAKE_PTR(pointer) TAKE(pointer, NULL)
#define TAKE_FD(fd) TAKE(fd, -1)
