#include "tierd/log.h"

#include <poll.h>
#include <stdarg.h>
#include <string.h>

#include "cleanup.h"
#include "kernel/host.h"
#include "policy/credit.h"

#define LIMITED_BURST 60
#define LIMITED_PER_SECOND 0.5
#define COUNT_SPACING_US (10 * SEC)
#define READER_PATIENCE_MS 200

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

void log_limited(int priority, const char *format, ...)
{
    static struct credit routine = {.balance = LIMITED_BURST}, grave = {.balance = LIMITED_BURST};
    static unsigned long left_out;
    static uint64_t count_due_us;
    uint64_t now = host_now_us();
    struct credit *allowance = priority >= LOG_INFO ? &routine : &grave;
    va_list arguments;

    if (!credit_refill(allowance, now, LIMITED_PER_SECOND, LIMITED_BURST)) {
        left_out++;
        return;
    }
    credit_spend(allowance, 1);
    if (left_out && now >= count_due_us) {
        log_line(LOG_NOTICE, "%lu lines left out, as they came too fast", TAKE(left_out, 0));
        count_due_us = now + COUNT_SPACING_US;
    }
    va_start(arguments, format);
    write_line(priority, format, arguments);
    va_end(arguments);
}
