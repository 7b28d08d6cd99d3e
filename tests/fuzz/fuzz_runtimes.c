/* What a rootless user controls: the names of cgroups, and Podman's files. */
#include "fuzz.h"
#include "runtimes/sources.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_FREE char *cgroup = fuzz_string(data, size);
    AUTO(answer_release) struct answer answer = {};
    const struct identity *identity = &answer.identity;
    struct place place;

    if (place_parse(cgroup, &place))
        REQUIRE(place.runtime < RUNTIME_COUNT && *place.id);
    podman_read_events((const char *)data, size, "1", &answer);
    podman_read_list((const char *)data, size, "1", &answer);
    REQUIRE(!identity->names.container || strlen(identity->names.container) <= NAME_MAX_BYTES);
    REQUIRE(!identity_label(identity, "", 0, NULL) || identity->label_bytes >= 2);
    return 0;
}
