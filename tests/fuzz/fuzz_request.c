/* Only the exact words are commands, and the answer does not depend on how the bytes arrive. */
#include "control_socket.h"
#include "fuzz.h"
#include "tierd/request.h"

static bool is_line(const char *text, const char *word)
{
    size_t length = strlen(word);

    return strncmp(text, word, length) == 0 &&
           (text[length] == '\n' || strncmp(text + length, "\r\n", 2) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_FREE char *text = fuzz_string(data, size);
    enum request whole = request_parse((const char *)data, size);
    enum request half = request_parse((const char *)data, size / 2);

    REQUIRE((whole == REQUEST_STATUS) == is_line(text, "status"));
    REQUIRE((whole == REQUEST_RELOAD) == is_line(text, "reload"));
    REQUIRE(whole != REQUEST_INCOMPLETE || size < CONTROL_REQUEST_MAX);
    REQUIRE(half == REQUEST_INCOMPLETE || half == whole);
    return 0;
}
