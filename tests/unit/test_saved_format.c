#include <errno.h>
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "cleanup.h"
#include "kernel/file.h"
#include "kernel/saved_format.h"
#include "units.h"

/* An upgrade finds what the last release left in /run. Never edit this file; add another. */
#define FORMAT_1 "tests/unit/fixtures/saved-format-1"

static char *read_fixture(void)
{
    char *text = NULL;

    assert_int_equal(file_read(AT_FDCWD, FORMAT_1, &text), 0);
    return text;
}

static void assert_entry(const struct saved_entry *entry, uint64_t id, uint64_t original,
                         uint64_t written, uint64_t previous, const char *path)
{
    assert_int_equal(entry->id, id);
    assert_int_equal(entry->original, original);
    assert_int_equal(entry->written, written);
    assert_int_equal(entry->previous, previous);
    assert_string_equal(entry->path, path);
}

static void assert_is_fixture(const char *text)
{
    AUTO(saved_list_release) struct saved_list list;
    unsigned line;

    assert_int_equal(saved_parse(text, &list, &line), 0);
    assert_int_equal(list.count, 4);
    assert_entry(&list.entries[0], 0, 2, 0, 2, "/proc/sys/kernel/numa_balancing");
    assert_entry(&list.entries[1], 0, 0, 1, 1, "/sys/kernel/mm/numa/demotion_enabled");
    assert_entry(&list.entries[2], 4211, 4 * MIB, 72 * MIB, 72 * MIB,
                 "machine.slice/machine-qemu\\x2d1\\x2dvm.scope/memory.low");
    assert_entry(&list.entries[3], 4 * GIB + 100, UNLIMITED, UNLIMITED, UNLIMITED,
                 "a name with spaces/memory.low");
}

static void format_1_still_opens(void **state)
{
    AUTO_FREE char *text = read_fixture();

    (void)state;
    assert_is_fixture(text);
}

static void what_is_written_reads_back(void **state)
{
    AUTO(saved_list_release) struct saved_list list;
    AUTO_FREE char *text = read_fixture();
    AUTO_FREE char *again = NULL;
    unsigned line;

    (void)state;
    assert_int_equal(saved_parse(text, &list, &line), 0);
    again = saved_format(&list);
    assert_is_fixture(again);
}

static void a_file_cut_anywhere_is_damaged_and_gives_its_whole_lines(void **state)
{
    AUTO_FREE char *text = read_fixture();
    size_t lines = 0;

    (void)state;
    for (size_t length = 0; text[length]; lines += text[length++] == '\n') {
        AUTO(saved_list_release) struct saved_list list;
        AUTO_FREE char *cut = strndup(text, length);
        unsigned line;

        assert_int_equal(saved_parse(cut, &list, &line), -EBADMSG);
        assert_int_equal(line, lines + 1);
        assert_int_equal(list.count, lines ? lines - 1 : 0);
    }
}

static void a_bad_line_is_named_and_the_rest_are_kept(void **state)
{
    static const char *const bad[] = {
        "",           "0 1 0 /a",   "0 1 0 1",     "0 1 0 1 ", "0 1 0 1 relative",
        "7 1 0 1 /a", "0 x 0 1 /a", "0 -1 0 1 /a", "end",      "0 18446744073709551616 0 1 /a",
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
        AUTO(saved_list_release) struct saved_list list;
        char text[128];
        unsigned line;

        snprintf(text, sizeof(text), "tierd-saved 1\n0 1 0 0 /x\n%s\n0 1 0 0 /y\nend\n", bad[i]);
        assert_int_equal(saved_parse(text, &list, &line), -EBADMSG);
        assert_int_equal(line, 3);
        assert_int_equal(list.count, 2);
    }
}

static void another_format_is_refused(void **state)
{
    AUTO(saved_list_release) struct saved_list list;
    unsigned line;

    (void)state;
    assert_int_equal(saved_parse("tierd-saved 2\nend\n", &list, &line), -EBADMSG);
    assert_int_equal(line, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(format_1_still_opens),
        cmocka_unit_test(what_is_written_reads_back),
        cmocka_unit_test(a_file_cut_anywhere_is_damaged_and_gives_its_whole_lines),
        cmocka_unit_test(a_bad_line_is_named_and_the_rest_are_kept),
        cmocka_unit_test(another_format_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
