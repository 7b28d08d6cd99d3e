/* Lines on stderr, with a priority prefix where that is the journal. Only the loop logs. */
#pragma once

#include <stdbool.h>
#include <syslog.h>

#include "credit.h"

void log_line(int priority, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Logs each line of `text`, which may be NULL. */
void log_lines(int priority, const char *text);

/* Zero to start. */
struct log_limit {
    uint64_t now_us; /* the caller keeps it up to date */
    struct credit routine, grave;
    unsigned long left_out;
    uint64_t count_due_us;
};

/*
 * For what tenants can cause. Lines at LOG_INFO share one allowance and graver ones another, so
 * that tenants that come and go hide no warning. Past it lines are counted, and the count is logged
 * with a later one.
 */
void log_limited(struct log_limit *limit, int priority, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Takes one line from an allowance that starts full, if it has one. */
bool log_may(struct credit *allowance, uint64_t now_us, double per_second, unsigned burst);
