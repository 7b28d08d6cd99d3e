/* Whole-file reads and writes. Each returns a negative errno on failure. */
#pragma once

#include <stdint.h>

/* Reads `path`, relative to `dir_fd` or AT_FDCWD, into a string that the caller frees. */
int file_read(int dir_fd, const char *path, char **ret_text);

/* Reads a file that holds one value, as parse_setting() takes it. */
int file_read_u64(int dir_fd, const char *path, uint64_t *ret_value);
int file_read_nodes(int dir_fd, const char *path, uint32_t *ret_nodes);

/* Writes to a file that exists, in one call, as kernel files need. */
int file_write(int dir_fd, const char *path, const char *text);

/* Replaces `path` atomically, by way of `path`.tmp. */
int file_replace(const char *path, const char *text);
