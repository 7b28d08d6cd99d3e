/* Any bytes, as tierd.conf and as a policy, give sound settings or a printable error. */
#include "config/match.h"
#include "config/settings_file.h"
#include "fuzz.h"
#include "text/text.h"
#include "units.h"

static void check_messages(const struct messages *messages)
{
    REQUIRE((messages->count > 0) == (messages->text != NULL));
    for (char *rest = messages->text; rest && *rest;) {
        const char *line = strsep(&rest, "\n");

        REQUIRE(rest && strncmp(line, "file:", strlen("file:")) == 0 && text_utf8_valid(line));
        for (; *line; line++)
            REQUIRE((uint8_t)*line >= ' ');
    }
}

static void check_sound(const struct config *config)
{
    AUTO_FREE char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    config_print(config, out);
    REQUIRE(fclose(out) == 0 && text_utf8_valid(text));
    REQUIRE(!(config->host.fast_nodes & config->host.slow_nodes) && config->host.move_rate > 0);

    for (size_t i = 0; i < config->policy_count; i++) {
        const struct policy *policy = &config->policies[i];

        REQUIRE(policy->settings.weight > 0 && policy->settings.offload.pressure > 0);
        REQUIRE(policy->settings.offload.interval_us >= SEC);

        /* Each pattern serves as a name too: the quick test in config_match loses no match. */
        for (size_t j = 0; !policy_has_names(policy) && j < policy->pattern_count; j++) {
            const char *name = policy->patterns[j].glob;
            unsigned line = 0;

            config_match(config, name, NULL, &line);
            REQUIRE(name[0] != '\0' && name[0] != '/');
            REQUIRE((line == policy->patterns[0].line) ==
                    config_glob_matches(policy->patterns[0].glob, name));
        }
        for (size_t j = 0; j < policy->pattern_count; j++) {
            char *name = policy->patterns[j].glob;
            struct identity identity = {.names = {name, name, name, name, 0}};

            REQUIRE(name[0] != '\0');
            REQUIRE(config_try(policy, name, &identity).fit != FIT_UNNAMED);
        }
    }
}

static void finish(const struct config *config, struct findings *findings)
{
    check_messages(&findings->errors);
    check_messages(&findings->warnings);
    if (findings->errors.count == 0)
        check_sound(config);
    free(findings->errors.text);
    free(findings->warnings.text);
    *findings = (struct findings){0};
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[] = "file";
    struct policy policy = {.path = path};
    struct config config = {.path = path, .policies = &policy};
    struct findings findings = {0};

    settings_file_host((const char *)data, size, &config, &findings);
    finish(&config, &findings);
    free(TAKE_PTR(config.textfile));

    settings_file_host("", 0, &config, &findings);
    settings_file_policy((const char *)data, size, &policy, &findings);
    config.policy_count = 1;
    finish(&config, &findings);
    for (size_t i = 0; i < policy.pattern_count; i++)
        free(policy.patterns[i].glob);
    free(policy.patterns);
    return 0;
}
