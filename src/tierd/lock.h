/* Keeps a second tierd from running beside the first. */
#pragma once

/*
 * Returns the descriptor that holds the lock, -EBUSY if a live process has it, or another negative
 * errno. Closing the descriptor lets go.
 */
int lock_take(const char *path);
