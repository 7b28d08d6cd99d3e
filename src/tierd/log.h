/* Lines on stderr, with a priority prefix where that is the journal. Only the loop logs. */
#pragma once

#include <syslog.h>

void log_line(int priority, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Logs each line of `text`, which may be NULL. */
void log_lines(int priority, const char *text);

/*
 * For what tenants can cause. All such lines share one allowance; past it they are counted, and the
 * count is logged with the next line that gets through.
 */
void log_limited(int priority, const char *format, ...) __attribute__((format(printf, 2, 3)));
