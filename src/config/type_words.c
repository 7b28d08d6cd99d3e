/* Keys that hold one of a few words. */
#include <string.h>

#include "config/types.h"
#include "config/values.h"
#include "settings.h"

#define WORDS_ON "on yes true 1 enable enabled"
#define WORDS_OFF "off no false 0 disable disabled"

static const char *parse_switch(char *text, void *field)
{
    *(bool *)field = value_is_word(text, WORDS_ON);
    return value_is_word(text, WORDS_ON " " WORDS_OFF) ? NULL : NOT_VALID;
}

static void print_switch(const void *field, FILE *out)
{
    fputs(*(const bool *)field ? "on" : "off", out);
}

static const char *parse_priorities(char *text, void *field)
{
    *(bool *)field = value_is_word(text, "urgency");
    return value_is_word(text, "urgency single") ? NULL : NOT_VALID;
}

static void print_priorities(const void *field, FILE *out)
{
    fputs(*(const bool *)field ? "urgency" : "single", out);
}

/* Each list of spellings starts with the one that is printed. */
static const char *const offload_words[] = {
    [OFFLOAD_OFF] = WORDS_OFF, [OFFLOAD_ON] = WORDS_ON, [OFFLOAD_AGGRESSIVE] = "aggressive", NULL};
static const char *const early_words[] = {[EARLY_ADAPTIVE] = ("adaptive " WORDS_ON),
                                          [EARLY_FIXED] = "fixed",
                                          [EARLY_OFF] = WORDS_OFF,
                                          NULL};

static const char *parse_choice(const char *text, const char *const *choices, unsigned *ret_index)
{
    for (unsigned i = 0; choices[i]; i++)
        if (value_is_word(text, choices[i])) {
            *ret_index = i;
            return NULL;
        }
    return NOT_VALID;
}

static void print_choice(const char *words, FILE *out)
{
    fprintf(out, "%.*s", (int)strcspn(words, " "), words);
}

static const char *parse_offload(char *text, void *field)
{
    return parse_choice(text, offload_words, field);
}

static void print_offload(const void *field, FILE *out)
{
    print_choice(offload_words[*(const enum offload_profile *)field], out);
}

static const char *parse_early_eviction(char *text, void *field)
{
    return parse_choice(text, early_words, field);
}

static void print_early_eviction(const void *field, FILE *out)
{
    print_choice(early_words[*(const enum early_eviction *)field], out);
}

const struct type type_switch = {parse_switch, print_switch, "on or off", false};
const struct type type_priorities = {parse_priorities, print_priorities, "urgency or single",
                                     false};
const struct type type_offload = {parse_offload, print_offload, "off, on or aggressive", false};
const struct type type_early_eviction = {parse_early_eviction, print_early_eviction,
                                         "adaptive, fixed or off", false};
