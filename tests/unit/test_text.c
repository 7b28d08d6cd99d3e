#include <locale.h>

#include "status_fixture.h"
#include "text/text.h"

static void sizes_round_and_stay_short(void **state)
{
    (void)state;
    assert_string_equal(SIZE_TEXT(0), "0B");
    assert_string_equal(SIZE_TEXT(1023), "1023B");
    assert_string_equal(SIZE_TEXT(1536 * MIB), "1.5G");
    assert_string_equal(SIZE_TEXT(192 * GIB), "192G");
    assert_string_equal(SIZE_TEXT(GIB - 1), "1G");
    assert_string_equal(SIZE_TEXT(100 * MIB - 1), "100M");
    assert_string_equal(SIZE_TEXT(UNLIMITED - 1), "16E");
    assert_string_equal(SIZE_TEXT(UNLIMITED), "max");
    for (uint64_t bytes = 1; bytes < UNLIMITED / 2; bytes += bytes / 999 + 1)
        assert_in_range(strlen(SIZE_TEXT(bytes)), 2, 5);
}

static void durations_keep_two_units(void **state)
{
    (void)state;
    assert_string_equal(DURATION_TEXT(250 * MSEC), "250ms");
    assert_string_equal(DURATION_TEXT(4290 * MSEC), "4.2s");
    assert_string_equal(DURATION_TEXT(725 * SEC), "12m05s");
    assert_string_equal(DURATION_TEXT(11220 * SEC), "3h07m");
    assert_string_equal(DURATION_TEXT(187200 * SEC), "2d04h");
}

static void only_unsafe_bytes_are_escaped(void **state)
{
    static const char *const cases[][2] = {
        {"machine-qemu\\x2d1.scope", "machine-qemu\\x2d1.scope"},
        {"数据库 \"é\"", "数据库 \"é\""},
        {"a\033[2J\n\x7f", "a\\x1b[2J\\x0a\\x7f"},
        {"\xc2\x9b", "\\xc2\\x9b"},                   /* C1 control */
        {"\xe2\x80\x8f", "\\xe2\\x80\\x8f"},          /* right-to-left mark */
        {"\xc0\xaf", "\\xc0\\xaf"},                   /* overlong */
        {"\xed\xa0\x80", "\\xed\\xa0\\x80"},          /* surrogate */
        {"\xf4\x90\x80\x80", "\\xf4\\x90\\x80\\x80"}, /* past U+10FFFF */
        {"\xe6\x95", "\\xe6\\x95"},                   /* cut short */
        {"\\xff", "\\x5cxff"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        AUTO_FREE char *printable = text_printable(cases[i][0]);

        assert_string_equal(printable, cases[i][1]);
    }
}

/* What can be undone cannot collide. Tries every short string of the bytes that matter. */
static void escaping_can_be_undone(void **state)
{
    static const char alphabet[8] = "\\x5cf0\xc3\xa9";

    (void)state;
    for (unsigned digits = 0; digits < 1U << 18; digits++) {
        char name[7] = "";

        for (unsigned i = 0; i < 6; i++)
            name[i] = alphabet[digits >> (3 * i) & 7];

        AUTO_FREE char *printable = text_printable(name);

        assert_true(text_utf8_valid(printable));
        text_unescape(printable);
        assert_string_equal(printable, name);
    }
}

static void names_fill_their_columns_exactly(void **state)
{
    static const char *const names[] = {"", "web", "数据库数据库数据库",
                                        "a数b据c库\xff\te\xcc\x81"};
    AUTO_FREE char *cut = text_fit("abcdefghijklmnop", 8);

    (void)state;
    assert_string_equal(cut, "abc~mnop");
    assert_non_null(setlocale(LC_CTYPE, "C.UTF-8"));
    assert_int_equal(text_width("数e\xcc\x81"), 3);
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        for (unsigned columns = 2; columns < 24; columns++) {
            AUTO_FREE char *fitted = text_fit(names[i], columns);

            assert_true(text_utf8_valid(fitted));
            assert_int_equal(text_width(fitted), columns);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_round_and_stay_short),
        cmocka_unit_test(durations_keep_two_units),
        cmocka_unit_test(only_unsafe_bytes_are_escaped),
        cmocka_unit_test(escaping_can_be_undone),
        cmocka_unit_test(names_fill_their_columns_exactly),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
