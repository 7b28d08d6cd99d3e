/* The normal form: every key, in one order and one spelling, whatever the files looked like. */
#include "config/config.h"

#include <string.h>

#include "cleanup.h"
#include "config/keys.h"
#include "text/text.h"

static void print_key(const struct key *key, const void *base, FILE *out)
{
    fprintf(out, "%s = ", key->name);
    key->type->print((const char *)base + key->offset, out);
    fputc('\n', out);
}

static void print_policy(const struct policy *policy, FILE *out)
{
    AUTO_FREE char *name = text_printable(basename(policy->path));

    fprintf(out, "\n# policy.d/%s\n[tenant]\n", name ?: "?");
    for (size_t i = 0; i < policy->pattern_count; i++) {
        fprintf(out, "%s = ", config_selector_name(policy->patterns[i].selector));
        type_print_path(policy->patterns[i].glob, out);
        fputc('\n', out);
    }
    for (enum key_id id = KEY_CGROUP + SELECTOR_COUNT; id < KEY_COUNT; id++)
        print_key(&keys[id], policy, out);
}

void config_print(const struct config *config, FILE *out)
{
    for (enum key_id id = 0; id < KEY_CGROUP; id++) {
        if (id == 0 || strcmp(keys[id].section, keys[id - 1].section) != 0)
            fprintf(out, "%s[%s]\n", id > 0 ? "\n" : "", keys[id].section);
        print_key(&keys[id], config, out);
    }
    for (size_t i = 0; i < config->policy_count; i++)
        print_policy(&config->policies[i], out);
}
