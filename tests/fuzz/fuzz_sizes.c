/* A size, time or percent that is accepted is in range, and prints as text of the same value. */
#include "config/values.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_FREE char *text = fuzz_string(data, size);
    uint64_t value, again;
    double fraction, same;
    uint32_t integer;

    if (!value_parse_size(text, &value)) {
        struct value_text printed = value_format_size(value);

        REQUIRE(value <= INT64_MAX && !value_parse_size(printed.text, &again) && again == value);
    }
    if (!value_parse_duration(text, &value)) {
        struct value_text printed = value_format_duration(value);

        REQUIRE(!value_parse_duration(printed.text, &again) && again == value);
    }
    if (!value_parse_percent(text, &fraction)) {
        struct value_text printed = value_format_percent(fraction);

        REQUIRE(fraction >= 0 && fraction <= 1);
        REQUIRE(!value_parse_percent(printed.text, &same) && same == fraction);
    }
    if (value_parse_integer(text, 1, 10000, &integer))
        REQUIRE(integer == strtoull(text, NULL, 10));
    return 0;
}
