/* Any cgroup name becomes text that is safe to show, and from which the name can be had back. */
#include "fuzz.h"
#include "text/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_FREE char *name = fuzz_string(data, size);
    AUTO_FREE char *printable = text_printable(name);
    unsigned columns = 2 + (unsigned)(size % 40);
    AUTO_FREE char *fitted = text_fit(name, columns);

    REQUIRE(text_utf8_valid(printable));
    for (const char *at = printable; *at;) {
        uint32_t code;

        at += text_utf8_decode(at, &code);
        REQUIRE(code >= 0x20 && (code < 0x7f || code > 0x9f));
    }
    REQUIRE(text_utf8_valid(fitted) && text_width(fitted) == columns);
    text_unescape(printable);
    REQUIRE(strcmp(printable, name) == 0);
    return 0;
}
