/* Whether a node has room for huge pages. move_pages splits one that it finds none for. */
#pragma once

#include <stdint.h>

/* How many it could take now, at the least. Where none is free, has the kernel try to make one. */
uint64_t huge_room(unsigned node);
