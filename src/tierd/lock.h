/* Keeps a second tierd from running beside the first. */
#pragma once

/* Returns the descriptor that holds the lock until it is closed; or logs why not, and -1. */
int lock_take(void);
