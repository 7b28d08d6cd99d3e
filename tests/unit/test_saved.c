/*
 * A temporary folder stands in for the cgroup root. Unlike a kernel file, a plain one keeps the
 * tail of a longer value, so all values here have three digits.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>

#include "config_fixture.h"
#include "kernel/file.h"
#include "kernel/saved.h"

#define SAVED_TEST(test) cmocka_unit_test_setup_teardown(test, enter, leave)
#define STATE "run/saved"
#define LOW "web/memory.low"

static struct saved saved;
static char knob[PATH_MAX];

static uint64_t value_of(const char *path)
{
    uint64_t value = 0;

    assert_int_equal(file_read_u64(AT_FDCWD, path, &value), 0);
    return value;
}

static uint64_t web_id(void)
{
    struct stat st;

    assert_int_equal(stat("web", &st), 0);
    return st.st_ino;
}

/* As after a kill: all that is left is the file. */
static void restart(void)
{
    unsigned line;

    saved_list_release(&saved.list);
    assert_int_equal(saved_load(&saved, &line), 0);
}

static int enter(void **state)
{
    if (fixture_enter(state) != 0 || mkdir("run", 0755) < 0 || mkdir("web", 0755) < 0)
        return -1;
    snprintf(knob, sizeof(knob), "%s/knob", fixture.folder);
    write_text(knob, "111\n");
    write_text(LOW, "200\n");
    saved = (struct saved){.file = STATE, .cgroup_root_fd = AT_FDCWD};
    return 0;
}

static int leave(void **state)
{
    saved_list_release(&saved.list);
    return fixture_leave(state);
}

/* Sets the knob to 100 once, and holds memory.low at `low`. */
static int hold(uint64_t low)
{
    struct setting settings[] = {
        {web_id(), LOW, low, SETTING_AT_LEAST, 0},
        {0, knob, 100, SETTING_ONCE, 0},
    };
    AUTO_FREE char *path = NULL;

    return saved_apply(&saved, settings, ARRAY_SIZE(settings), &path);
}

static void assert_values(uint64_t knob_value, uint64_t low)
{
    assert_int_equal(value_of(knob), knob_value);
    assert_int_equal(value_of(LOW), low);
}

static void restore_all(void)
{
    AUTO_FREE char *path = NULL;

    assert_int_equal(saved_apply(&saved, NULL, 0, &path), 0);
    assert_int_equal(access(STATE, F_OK), -1);
}

static void the_first_values_come_back_after_any_number_of_kills(void **state)
{
    (void)state;
    for (uint64_t low = 500; low > 200; low -= 100) {
        restart();
        assert_int_equal(hold(low), 0);
        assert_values(100, low);
    }
    restart();
    restore_all();
    assert_values(111, 200);
}

static void a_kill_on_either_side_of_a_write_loses_nothing(void **state)
{
    /* The file says that 300 is about to become 400. */
    static const char *const found[] = {"300\n", "400\n"};
    char text[128];

    (void)state;
    snprintf(text, sizeof(text), "tierd-saved 1\n%" PRIu64 " 200 400 300 " LOW "\nend\n", web_id());
    for (size_t i = 0; i < ARRAY_SIZE(found); i++) {
        write_text(STATE, text);
        write_text(LOW, found[i]);
        restart();
        restore_all();
        assert_values(111, 200);
    }
}

static void a_change_that_tierd_never_saw_stands(void **state)
{
    (void)state;
    assert_int_equal(hold(500), 0);
    write_text(knob, "222\n");
    write_text(LOW, "300\n");
    restore_all();
    assert_values(222, 300);
}

static void a_change_that_tierd_saw_is_the_new_original(void **state)
{
    (void)state;
    assert_int_equal(hold(500), 0);
    write_text(knob, "222\n");
    write_text(LOW, "300\n");
    assert_int_equal(hold(500), 0);
    assert_values(222, 500);
    restart();
    assert_int_equal(hold(500), 0);
    assert_values(100, 500);
    restore_all();
    assert_values(222, 300);
}

static void a_higher_value_of_the_administrator_is_never_lowered(void **state)
{
    (void)state;
    write_text(LOW, "max\n");
    assert_int_equal(hold(500), 0);
    assert_values(100, UNLIMITED);
    restore_all();
    assert_values(111, UNLIMITED);
}

static void a_setting_that_is_no_longer_wanted_is_put_back(void **state)
{
    struct setting only_knob = {0, knob, 100, SETTING_ONCE, 0};
    AUTO_FREE char *path = NULL;

    (void)state;
    assert_int_equal(hold(500), 0);
    assert_int_equal(saved_apply(&saved, &only_knob, 1, &path), 0);
    assert_values(100, 200);
    restart();
    assert_int_equal(saved.list.count, 1);
}

static void what_is_added_comes_on_top_of_the_administrator_s_value(void **state)
{
    AUTO_FREE char *path = NULL;

    (void)state;
    for (unsigned times = 0; times < 2; times++) {
        struct setting setting = {web_id(), LOW, 0, SETTING_AT_LEAST, 300};

        assert_int_equal(saved_apply(&saved, &setting, 1, &path), 0);
        assert_values(111, 500);
    }
    restore_all();
    assert_values(111, 200);
}

static void a_switch_is_put_back_whichever_way_a_kill_leaves_it(void **state)
{
    AUTO_FREE char *path = NULL;

    (void)state;
    for (unsigned ways = 0; ways < 8; ways++) {
        struct setting setting = {0, knob, 0, SETTING_SWITCH, 0};

        write_text(knob, ways & 1 ? "1\n" : "0\n");
        assert_int_equal(saved_apply(&saved, &setting, 1, &path), 0);
        assert_true(saved_has(&saved, knob));
        write_text(knob, ways & 2 ? "1\n" : "0\n");
        restart();
        if (ways & 4)
            assert_int_equal(saved_apply(&saved, &setting, 1, &path), 0);
        restore_all();
        assert_values(ways & 1, 200);
    }
}

static void a_new_cgroup_with_the_old_name_is_left_alone(void **state)
{
    (void)state;
    assert_int_equal(hold(500), 0);
    assert_int_equal(rename("web", "removed"), 0);
    assert_int_equal(mkdir("web", 0755), 0);
    write_text(LOW, "500\n");
    restore_all();
    assert_values(111, 500);
}

/* Waits until the pipe is read, which comes between the reading and the writing of LOW. */
static void *remake_web(void *unused)
{
    AUTO_CLOSE int fd = open("pipe", O_WRONLY | O_CLOEXEC);

    assert_int_equal(rename("web", "removed"), 0);
    assert_int_equal(mkdir("web", 0755), 0);
    write_text(LOW, "100\n");
    assert_int_equal(write(fd, "200\n", 4), 4);
    return unused;
}

static void so_is_one_that_comes_just_before_a_write(void **state)
{
    struct setting settings[] = {
        {web_id(), LOW, 500, SETTING_AT_LEAST, 0},
        {UINT64_MAX, "pipe", 200, SETTING_AT_LEAST, 0},
    };
    AUTO_FREE char *path = NULL;
    pthread_t thread;

    (void)state;
    assert_int_equal(mkfifo("pipe", 0600), 0);
    assert_int_equal(pthread_create(&thread, NULL, remake_web, NULL), 0);
    assert_int_equal(saved_apply(&saved, settings, ARRAY_SIZE(settings), &path), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(value_of(LOW), 100);
}

static void nothing_changes_unless_it_can_be_saved(void **state)
{
    (void)state;
    assert_int_equal(rmdir("run"), 0);
    assert_int_equal(hold(500), -ENOENT);
    assert_values(111, 200);
    assert_int_equal(mkdir("run", 0755), 0);
    assert_int_equal(hold(500), 0);
    assert_values(100, 500);
}

static void what_cannot_be_put_back_stays_saved(void **state)
{
    AUTO_FREE char *path = NULL;

    (void)state;
    assert_int_equal(hold(500), 0);
    write_text(LOW, "???\n");
    assert_int_equal(saved_apply(&saved, NULL, 0, &path), -EINVAL);
    assert_string_equal(path, LOW);
    assert_int_equal(value_of(knob), 111);
    write_text(LOW, "500\n");
    restart();
    restore_all();
    assert_values(111, 200);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SAVED_TEST(the_first_values_come_back_after_any_number_of_kills),
        SAVED_TEST(a_kill_on_either_side_of_a_write_loses_nothing),
        SAVED_TEST(a_change_that_tierd_never_saw_stands),
        SAVED_TEST(a_change_that_tierd_saw_is_the_new_original),
        SAVED_TEST(a_higher_value_of_the_administrator_is_never_lowered),
        SAVED_TEST(a_setting_that_is_no_longer_wanted_is_put_back),
        SAVED_TEST(what_is_added_comes_on_top_of_the_administrator_s_value),
        SAVED_TEST(a_switch_is_put_back_whichever_way_a_kill_leaves_it),
        SAVED_TEST(a_new_cgroup_with_the_old_name_is_left_alone),
        SAVED_TEST(so_is_one_that_comes_just_before_a_write),
        SAVED_TEST(nothing_changes_unless_it_can_be_saved),
        SAVED_TEST(what_cannot_be_put_back_stays_saved),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
