/* The parsers of the kernel's text files, and of page-table entries. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "arch.h"
#include "kernel/parse.h"
#include "units.h"

static void node_lists(void **state)
{
    uint32_t nodes;

    (void)state;
    assert_int_equal(parse_node_list("0-2,5,31\n", &nodes), 0);
    assert_int_equal(nodes, 0x80000027);
    assert_int_equal(parse_node_list("\n", &nodes), 0);
    assert_int_equal(nodes, 0);
    assert_int_equal(parse_node_list("30-32", &nodes), -ERANGE);
    assert_int_equal(parse_node_list("2-1", &nodes), -EINVAL);
    assert_int_equal(parse_node_list("1x", &nodes), -EINVAL);
}

static void fields_and_settings(void **state)
{
    static const char stat[] = "kernel_stack 7\nkernel 12\nzswapped 9\nzswap 3\n";
    uint64_t value;

    (void)state;
    assert_int_equal(parse_field(stat, "kernel"), 12);
    assert_int_equal(parse_field(stat, "zswap"), 3);
    assert_int_equal(parse_field(stat, "anon"), 0);
    assert_true(parse_setting("max\n", &value) && value == UNLIMITED);
    assert_true(parse_setting("true\n", &value) && value == 1);
    assert_false(parse_setting("18446744073709551616", &value));
    assert_true(parse_psi_total("some avg10=0.00 total=42\nfull avg10=0.00 total=7\n", &value));
    assert_int_equal(value, 42);
}

static void zoneinfo_is_summed_by_node(void **state)
{
    static const char text[] = "Node 1, zone      DMA\n"
                               "  per-node stats\n"
                               "      nr_inactive_file 50\n"
                               "  pages free     300\n"
                               "        boost    0\n"
                               "        high     20\n"
                               "        spanned  4095\n"
                               "        managed  400\n"
                               "        protection: (0, 70, 90, 90)\n"
                               "  start_pfn:           1\n"
                               "Node 1, zone    DMA32\n"
                               "  pages free     1000\n"
                               "        boost    30\n"
                               "        high     130\n"
                               "        spanned  9000\n"
                               "        managed  8000\n"
                               "        protection: (0, 0, 0, 0)\n"
                               "    cpu: 0\n"
                               "              count: 11\n"
                               "              high:  5000\n"
                               "              high_max: 6000\n"
                               "  start_pfn:           4096\n"
                               "Node 1, zone   Normal\n"
                               "  pages free     0\n"
                               "        high     32\n"
                               "        managed  0\n";
    struct node_memory nodes[MAX_NODES];

    (void)state;
    assert_int_equal(parse_zoneinfo(text, nodes), 0);
    assert_int_equal(nodes[0].total_bytes, 0);
    assert_int_equal(nodes[1].total_bytes, 8400 * PAGE_BYTES);
    assert_int_equal(nodes[1].free_bytes, 1311 * PAGE_BYTES);
    assert_int_equal(nodes[1].reserved_bytes, 210 * PAGE_BYTES);
    assert_int_equal(nodes[1].cache_bytes, 50 * PAGE_BYTES);
    assert_int_equal(nodes[1].span_count, 2);
    assert_int_equal(nodes[1].spans[1].end, 13096);
    assert_int_equal(parse_zoneinfo("Node 32, zone Normal\n managed 1\n", nodes), -ERANGE);
}

static void the_next_swap_write_goes_by_priority_and_room(void **state)
{
    struct swap_devices devices;

    (void)state;
    parse_swaps("Filename Type Size Used Priority\n/dev/vdb partition 1000 10 -2\n"
                "/dev/zram3\tpartition\t500\t20\t100\n",
                &devices);
    assert_int_equal(devices.total_bytes, 1500 * KIB);
    assert_int_equal(devices.used_bytes, 30 * KIB);
    assert_int_equal(devices.next_zram, 3);
    assert_int_equal(devices.zram_devices, 8);
    parse_swaps("/dev/zram0 partition 500 500 100\n/swap\\040file file 1000 10 -2\n", &devices);
    assert_int_equal(devices.next_zram, -1);
}

static void lru_gen_is_read_for_one_node(void **state)
{
    const char *text = "memcg     1 /\n node     0\n          3   100   5    6 \n"
                       "memcg    42 /a/node 1\n node     0\n          0   100   1    2 \n"
                       " node     1\n          7   100   10   20 \n          8   50   1   2 \n";
    struct lru_gen_entry entry;

    (void)state;
    assert_true(parse_lru_gen(&text, 1, &entry));
    assert_int_equal(*entry.path, '\n');
    assert_int_equal(entry.file_pages, 0);
    assert_true(parse_lru_gen(&text, 1, &entry));
    assert_int_equal(entry.memcg_id, 42);
    assert_memory_equal(entry.path, "a/node 1\n", 9);
    assert_int_equal(entry.max_seq, 8);
    assert_int_equal(entry.anon_pages, 11);
    assert_int_equal(entry.file_pages, 22);
    assert_int_equal(entry.oldest_anon_pages, 10);
    assert_int_equal(entry.youngest_anon_pages, 1);
    assert_false(parse_lru_gen(&text, 1, &entry));
}

static void mounts_are_read_with_their_escapes_undone(void **state)
{
    const char *text = "junk\n36 35 254:17 /sub /mnt/a\\040b rw - xfs /dev/vdd rw\n37 35 0:9 /";
    struct mount_entry mount;
    char path[9];

    (void)state;
    assert_true(parse_mount(&text, &mount));
    assert_int_equal(mount.id, 36);
    assert_int_equal(mount.device, 254 << 20 | 17);
    assert_true(parse_mount_path(mount.root, path, sizeof(path)));
    assert_string_equal(path, "/sub");
    assert_true(parse_mount_path(mount.point, path, sizeof(path)));
    assert_string_equal(path, "/mnt/a b");
    assert_false(parse_mount_path(mount.point, path, sizeof(path) - 1));
    assert_false(parse_mount(&text, &mount));
}

static void a_thread_cannot_fake_its_figures_by_its_name(void **state)
{
    uint64_t ticks, cpu;

    (void)state;
    assert_true(
        parse_task_stat("7 (a) R 1 2\n3) S 4 5 6 7 8 9 10 11 12 13 140 15 16 17 18 19 20 21 22 "
                        "23 24 25 26 27 28 29 30 31 32 33 34 35 36 37 38 39 40\n",
                        &ticks, &cpu));
    assert_int_equal(ticks, 155);
    assert_int_equal(cpu, 39);
    assert_false(parse_task_stat("7 (a) S 4 5", &ticks, &cpu));
    assert_false(parse_task_stat("", &ticks, &cpu));
}

static void entries_give_their_frames(void **state)
{
    const uint64_t encrypted = UINT64_C(1) << 47, mask = PTE_ADDRESS & ~encrypted;
    const uint64_t address = 0x1234 * PAGE_BYTES, no_execute = UINT64_C(1) << 63;

    (void)state;
    assert_int_equal(pte_pfn(address | encrypted | no_execute | PTE_PRESENT, mask), 0x1234);
    assert_int_equal(pte_pfn((~address & PTE_ADDRESS) | PTE_PROTNONE, mask), 0x1234);
    assert_int_equal(pte_pfn(address | PTE_PRESENT | PTE_SPECIAL, mask), 0);
    assert_int_equal(pte_pfn(address, mask), 0);
}

static void figures_by_node_are_added_from_their_own_line(void **state)
{
    static const char text[] = "active_anon N0=1 N1=2\nanon_thp N0=8\nanon N0=10 N3=20 N99=40\n";
    uint64_t bytes[MAX_NODES] = {};

    (void)state;
    assert_int_equal(parse_add_by_node(text, "anon", bytes), 70);
    assert_int_equal(parse_add_by_node(text, "active_anon", bytes), 3);
    assert_int_equal(parse_add_by_node(text, "file", bytes), 0);
    assert_int_equal(bytes[0], 11);
    assert_int_equal(bytes[3], 20);
}

static void free_huge_pages_are_those_of_a_node_s_last_zone(void **state)
{
    static const char text[] = "Node 0, zone    DMA32  1 1 1 1 1 1 1 1 1 50 50 \n"
                               "Node 0, zone   Normal  9 9 9 9 9 9 9 9 9  3  2 \n"
                               "Node 1, zone   Normal  9 9 9 9 9 9 9 9 9  0  0 \n";

    (void)state;
    assert_int_equal(parse_free_huge_pages(text, 0), 7);
    assert_int_equal(parse_free_huge_pages(text, 1), 0);
    assert_int_equal(parse_free_huge_pages(text, 2), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(figures_by_node_are_added_from_their_own_line),
        cmocka_unit_test(free_huge_pages_are_those_of_a_node_s_last_zone),
        cmocka_unit_test(node_lists),
        cmocka_unit_test(fields_and_settings),
        cmocka_unit_test(zoneinfo_is_summed_by_node),
        cmocka_unit_test(the_next_swap_write_goes_by_priority_and_room),
        cmocka_unit_test(lru_gen_is_read_for_one_node),
        cmocka_unit_test(mounts_are_read_with_their_escapes_undone),
        cmocka_unit_test(a_thread_cannot_fake_its_figures_by_its_name),
        cmocka_unit_test(entries_give_their_frames),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
