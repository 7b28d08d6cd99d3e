#include "score.h"

#include "block.h"
#include "units.h"

static void add_folio(struct score *score, uint64_t pages, uint64_t even, uint64_t odd)
{
    score->misses += even + odd;
    score->touched_pages += pages;
    ranking_add(&score->hindsight, pages, even + odd, even + odd);
    ranking_add(&score->foresight[0], pages, odd, even);
    ranking_add(&score->foresight[1], pages, even, odd);
}

static void add_small_page(struct score *score, const struct page_count *page)
{
    score->slow_misses += page->slow_misses;
    add_folio(score, 1, page->misses[0], page->misses[1]);
}

static void add_huge_page(struct score *score, const struct page_count *parts, size_t count)
{
    uint64_t even = 0, odd = 0;

    for (size_t i = 0; i < count; i++) {
        even += parts[i].misses[0];
        odd += parts[i].misses[1];
        score->slow_misses += parts[i].slow_misses;
    }
    score->huge_pages += BLOCK_PAGES;
    add_folio(score, BLOCK_PAGES, even, odd);
}

size_t score_process(struct score *score, int pagemap, int page_flags, struct page_count *pages,
                     size_t count)
{
    size_t left = 0;

    for (size_t first = 0, end = 0; first < count; first = end) {
        struct block block;
        bool alive = block_read(pagemap, pages[first].page, &block);

        while (end < count && pages[end].page / BLOCK_PAGES == pages[first].page / BLOCK_PAGES)
            end++;
        if (alive && block_is_huge(&block, page_flags)) {
            add_huge_page(score, &pages[first], end - first);
            continue;
        }
        for (size_t i = first; i < end; i++) {
            if (alive && block_has(&block, pages[i].page))
                add_small_page(score, &pages[i]);
            else
                pages[left++] = pages[i];
        }
    }
    return left;
}

void score_untouched(struct score *score, uint64_t total_pages)
{
    uint64_t pages = sub_sat(total_pages, score->touched_pages);

    for (size_t i = 0; pages && i < ARRAY_SIZE(score->foresight); i++)
        ranking_add(&score->foresight[i], pages, 0, 0);
}
