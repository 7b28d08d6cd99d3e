/* Lines on stderr, with a priority prefix where that is the journal. Only the loop logs. */
#pragma once

#include <syslog.h>

void log_line(int priority, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Logs each line of `text`, which may be NULL. */
void log_lines(int priority, const char *text);

/*
 * For what tenants can cause. Lines at LOG_INFO share one allowance and graver ones another, so
 * that tenants that come and go hide no warning. Past it lines are counted, and the count is logged
 * with a later one.
 */
void log_limited(int priority, const char *format, ...) __attribute__((format(printf, 2, 3)));
