/* Whatever is salvaged from a damaged file of saved settings survives being saved again. */
#include <errno.h>

#include "fuzz.h"
#include "kernel/saved_format.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_FREE char *text = fuzz_string(data, size);
    AUTO_FREE char *saved = NULL;
    struct saved_list first, second;
    unsigned line = 0;
    int r = saved_parse(text, &first, &line);

    REQUIRE(r == 0 || (r == -EBADMSG && line > 0));
    saved = saved_format(&first);
    REQUIRE(saved_parse(saved, &second, &line) == 0 && second.count == first.count);
    for (size_t i = 0; i < first.count; i++) {
        const struct saved_entry *a = &first.entries[i], *b = &second.entries[i];

        REQUIRE(a->id == b->id && a->original == b->original && a->written == b->written);
        REQUIRE(a->previous == b->previous && strcmp(a->path, b->path) == 0);
    }
    saved_list_release(&second);

    /* A file that was cut short is never taken for whole. */
    saved[size % strlen(saved)] = '\0';
    REQUIRE(saved_parse(saved, &second, &line) == -EBADMSG);
    saved_list_release(&second);
    saved_list_release(&first);
    return 0;
}
