/* The guest's side of the meter: gives the plugin its commands, and scores what it counted. */
#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "score.h"
#include "units.h"

#define SEND(command) __asm__ volatile("nopl %c0(%%rax)" : : "i"(command) : "memory")

static const char usage[] =
    "usage: meter COMMAND\n"
    "  start   watches all programs, which slows them, and delays their slow misses\n"
    "  stop    ends that\n"
    "  reset   counts misses from now\n"
    "  save    stops counting, and keeps the counts for `score`\n"
    "  score LOCAL_BYTES TOTAL_BYTES PID...\n"
    "          prints NAME=NUMBER for the memory that these processes have mapped now: misses,\n"
    "          touched_bytes, huge_bytes of those, local_ppm of the misses, and the best_ppm\n"
    "          and foreseeable_ppm if LOCAL_BYTES of their TOTAL_BYTES were local\n";

static uint64_t number(const char *text)
{
    if (!*text || text[strspn(text, "0123456789")])
        errx(2, "%s is not a whole number", text);
    return strtoull(text, NULL, 10);
}

static struct page_count *load_counts(const char *path, size_t *ret_count)
{
    FILE *file = fopen(path, "re");
    struct counts_header header;
    struct page_count *pages;

    if (!file || fread(&header, sizeof(header), 1, file) != 1)
        errx(1, "there are no counts; run `meter save` first");
    if (header.lost_misses)
        errx(1, "too many pages were used; measure for a shorter time");
    pages = calloc(header.pages + 1, sizeof(*pages));
    if (!pages || fread(pages, sizeof(*pages), header.pages, file) != header.pages)
        errx(1, "cannot read %s", path);
    fclose(file);
    *ret_count = header.pages;
    return pages;
}

static uint64_t ppm(const struct score *score, uint64_t misses)
{
    return score->misses ? mul_div(misses, 1000000, score->misses) : 0;
}

static void print_score(const struct score *score, uint64_t local_pages)
{
    printf("misses=%" PRIu64 " touched_bytes=%" PRIu64 " huge_bytes=%" PRIu64 " local_ppm=%" PRIu64
           " best_ppm=%" PRIu64 " foreseeable_ppm=%" PRIu64 "\n",
           score->misses, score->touched_pages << METER_PAGE_BITS,
           score->huge_pages << METER_PAGE_BITS,
           ppm(score, sub_sat(score->misses, score->slow_misses)),
           ppm(score, ranking_misses_served(&score->hindsight, local_pages)),
           ppm(score, ranking_misses_served(&score->foresight[0], local_pages) +
                          ranking_misses_served(&score->foresight[1], local_pages)));
}

static void score_processes(const char *counts_path, uint64_t local_bytes, uint64_t total_bytes,
                            char **pids)
{
    static struct score score;
    size_t count;
    struct page_count *pages = load_counts(counts_path, &count);
    int page_flags = open("/proc/kpageflags", O_RDONLY | O_CLOEXEC);

    if (page_flags < 0)
        err(1, "/proc/kpageflags");
    for (; *pids; pids++) {
        char path[64];
        int pagemap;

        snprintf(path, sizeof(path), "/proc/%" PRIu64 "/pagemap", number(*pids));
        pagemap = open(path, O_RDONLY | O_CLOEXEC);
        /* A tenant's processes come and go. */
        if (pagemap < 0)
            continue;
        count = score_process(&score, pagemap, page_flags, pages, count);
        close(pagemap);
    }
    score_untouched(&score, total_bytes >> METER_PAGE_BITS);
    print_score(&score, local_bytes >> METER_PAGE_BITS);
    close(page_flags);
    free(pages);
}

int main(int argc, char **argv)
{
    const char *command = argc == 2 ? argv[1] : "", *counts_path = getenv("METER_FILE");

    if (strcmp(command, "--help") == 0)
        fputs(usage, stdout);
    else if (!counts_path)
        errx(1, "this guest has no meter; give the script a `meter:` header");
    else if (strcmp(command, "start") == 0)
        SEND(METER_START);
    else if (strcmp(command, "stop") == 0)
        SEND(METER_STOP);
    else if (strcmp(command, "reset") == 0)
        SEND(METER_RESET);
    else if (strcmp(command, "save") == 0)
        SEND(METER_SAVE);
    else if (argc >= 5 && strcmp(argv[1], "score") == 0)
        score_processes(counts_path, number(argv[2]), number(argv[3]), argv + 4);
    else
        errx(2, "bad command; see --help");
    return 0;
}
