/* A KVM guest's use of its memory shows only in what the multi-gen LRU's ageing finds. */
#pragma once

#include "act/sweep.h"

/* Sets the accessed bits of the first `count` scratch runs where the last ageing found them set. */
void guests_read_ages(struct sweep *sweep, unsigned count, bool keep_own_bits);
