#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "control_socket.h"
#include "tierd/request.h"

#define PARSE(text) request_parse(text, sizeof(text) - 1)

static void the_first_line_decides(void **state)
{
    (void)state;
    assert_int_equal(PARSE("status\n"), REQUEST_STATUS);
    assert_int_equal(PARSE("packed\n"), REQUEST_PACKED);
    assert_int_equal(PARSE("reload\n"), REQUEST_RELOAD);
    assert_int_equal(PARSE("status\r\n"), REQUEST_STATUS);
    assert_int_equal(PARSE("status\nreload\n"), REQUEST_STATUS);
}

static void only_whole_words_are_known(void **state)
{
    (void)state;
    assert_int_equal(PARSE("\n"), REQUEST_UNKNOWN);
    assert_int_equal(PARSE("\r\n"), REQUEST_UNKNOWN);
    assert_int_equal(PARSE("stat\n"), REQUEST_UNKNOWN);
    assert_int_equal(PARSE("reload now\n"), REQUEST_UNKNOWN);
    assert_int_equal(PARSE("reload\0\n"), REQUEST_UNKNOWN);
    assert_int_equal(PARSE("RELOAD\n"), REQUEST_UNKNOWN);
}

static void a_request_may_come_in_pieces(void **state)
{
    (void)state;
    for (size_t size = 0; size < strlen("reload\n"); size++)
        assert_int_equal(request_parse("reload\n", size), REQUEST_INCOMPLETE);
}

static void the_newline_must_come_within_the_limit(void **state)
{
    char text[CONTROL_REQUEST_MAX + 1];

    (void)state;
    memset(text, 'x', sizeof(text));
    text[CONTROL_REQUEST_MAX] = '\n';
    assert_int_equal(request_parse(text, CONTROL_REQUEST_MAX - 1), REQUEST_INCOMPLETE);
    assert_int_equal(request_parse(text, CONTROL_REQUEST_MAX), REQUEST_TOO_LONG);
    assert_int_equal(request_parse(text, sizeof(text)), REQUEST_TOO_LONG);
    text[CONTROL_REQUEST_MAX - 1] = '\n';
    assert_int_equal(request_parse(text, CONTROL_REQUEST_MAX), REQUEST_UNKNOWN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_line_decides),
        cmocka_unit_test(only_whole_words_are_known),
        cmocka_unit_test(a_request_may_come_in_pieces),
        cmocka_unit_test(the_newline_must_come_within_the_limit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
