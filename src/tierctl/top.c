/* tierctl top: asks for the status once a second, and handles the keys. */
#include <curses.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "kernel/host.h"
#include "report/report.h"
#include "tierctl/client.h"
#include "tierctl/commands.h"
#include "tierctl/screen.h"
#include "units.h"

static void handle_key(int key, struct view *view)
{
    static const char sort_keys[ORDER_COUNT] = {
        [ORDER_NAME] = 'n',      [ORDER_LOCAL] = 'l', [ORDER_SLOW] = 's',
        [ORDER_OFFLOADED] = 'o', [ORDER_MOVES] = 'm', [ORDER_PRESSURE] = 'p',
    };

    for (enum row_order order = 0; order < ORDER_COUNT; order++)
        if (key == sort_keys[order])
            *view = (struct view){.order = order, .error = view->error};
    if (key == 'r')
        view->reverse = !view->reverse;
    else if (key == KEY_DOWN || key == 'j')
        view->first_row++;
    else if (key == KEY_UP || key == 'k')
        view->first_row--;
    else if (key == KEY_NPAGE || key == ' ')
        view->first_row += view->page_rows;
    else if (key == KEY_PPAGE)
        view->first_row -= view->page_rows;
    else if (key == KEY_HOME)
        view->first_row = 0;
    else if (key == KEY_END)
        view->first_row = MAX_TENANTS;
}

/* getch() reports a closed terminal as it does a timeout, and where SIGHUP is ignored, at once. */
static bool terminal_is_gone(void)
{
    struct pollfd input = {.fd = STDIN_FILENO};

    return poll(&input, 1, 0) > 0;
}

/* Keeps the last status while the daemon restarts. A resize arrives as a key. */
static void watch(struct status **status)
{
    struct view view = {.order = ORDER_LOCAL};
    uint64_t due_us = host_now_us() + SEC;

    while (!terminal_is_gone()) {
        screen_draw(*status, &view);
        timeout((int)((sub_sat(due_us, host_now_us()) + MSEC - 1) / MSEC));

        int key = getch();
        struct status *fresh;

        if (key == 'q')
            return;
        handle_key(key, &view);
        if (host_now_us() < due_us)
            continue;
        view.error = client_status(&fresh);
        if (view.error == 0) {
            report_free(*status);
            *status = fresh;
        }
        due_us = host_now_us() + SEC;
    }
}

int command_top(int argc, char **argv)
{
    struct status *status;

    (void)argv;
    if (argc != 1)
        return EXIT_USAGE;

    int r = client_status(&status);

    if (r < 0)
        return client_fail(r);

    bool usable = isatty(STDIN_FILENO) && isatty(STDOUT_FILENO) && screen_open();

    if (usable) {
        watch(&status);
        screen_close();
    } else {
        fputs("tierctl: top needs a terminal and a TERM that fits it; use 'tierctl status'\n",
              stderr);
    }
    report_free(status);
    return usable ? EXIT_SUCCESS : EXIT_FAILURE;
}
