/* A configured amount in bytes. */
#pragma once

#include "settings.h"

/* `base` is what a percentage is of; `local_part` is local capacity / (local + slow capacity). */
uint64_t amount_bytes(struct amount amount, uint64_t base, double local_part);
