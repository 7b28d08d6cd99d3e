#include "report/log.h"

#include <poll.h>
#include <stdarg.h>
#include <string.h>

#include "cleanup.h"

/* Judgements: far under journald's own limit, and enough for a host's tenants to start. */
#define LIMITED_BURST_LINES 60
#define LIMITED_LINES_A_SECOND 0.5
#define COUNT_SPACING_US (10 * SEC)
#define READER_PATIENCE_MS 200 /* less than an active tick */

/* A reader that has stopped must not stop the loop. It is waited for once, and then loses lines. */
static bool reader_keeps_up(void)
{
    static bool stalled;
    struct pollfd out = {.fd = STDERR_FILENO, .events = POLLOUT};

    stalled = poll(&out, 1, stalled ? 0 : READER_PATIENCE_MS) == 0;
    return !stalled;
}

__attribute__((format(printf, 2, 0))) static void write_line(int priority, const char *format,
                                                             va_list arguments)
{
    AUTO_FREE char *text = NULL;

    if (!reader_keeps_up() || vasprintf(&text, format, arguments) < 0)
        text = NULL;
    else if (getenv("JOURNAL_STREAM") && !isatty(STDERR_FILENO))
        fprintf(stderr, "<%d>%s\n", priority, text);
    else
        fprintf(stderr, "tierd: %s%s\n", priority == LOG_WARNING ? "warning: " : "", text);
}

void log_line(int priority, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    write_line(priority, format, arguments);
    va_end(arguments);
}

void log_lines(int priority, const char *text)
{
    while (text && *text) {
        size_t length = strcspn(text, "\n");

        log_line(priority, "%.*s", (int)length, text);
        text += length + (text[length] != '\0');
    }
}

bool log_may(struct credit *allowance, uint64_t now_us, double per_second, unsigned burst)
{
    if (!allowance->updated_us)
        allowance->balance = burst;
    if (!credit_refill(allowance, now_us, per_second, burst))
        return false;
    credit_spend(allowance, 1);
    return true;
}

void log_limited(struct log_limit *limit, int priority, const char *format, ...)
{
    va_list arguments;

    if (!log_may(priority >= LOG_INFO ? &limit->routine : &limit->grave, limit->now_us,
                 LIMITED_LINES_A_SECOND, LIMITED_BURST_LINES)) {
        limit->left_out++;
        return;
    }
    if (limit->left_out && limit->now_us >= limit->count_due_us) {
        log_line(LOG_NOTICE, "%lu lines left out, as they came too fast", TAKE(limit->left_out, 0));
        limit->count_due_us = limit->now_us + COUNT_SPACING_US;
    }
    va_start(arguments, format);
    write_line(priority, format, arguments);
    va_end(arguments);
}
