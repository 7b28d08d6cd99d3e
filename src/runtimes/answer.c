#include "runtimes/answer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "take.h"
#include "text/names.h"

static void set_text(char **field, const char *text, size_t most)
{
    free(*field);
    *field = text && *text && strlen(text) <= most ? strdup(text) : NULL;
}

void answer_name(char **field, const char *name)
{
    set_text(field, name, NAME_MAX_BYTES);
}

void answer_image(struct answer *answer, const char *image)
{
    set_text(&answer->identity.names.image, image, IMAGE_MAX_BYTES);
}

void answer_label(struct answer *answer, const char *key, const char *value)
{
    struct identity *identity = &answer->identity;
    size_t bytes = key && value ? strlen(key) + strlen(value) : 0;
    char *grown;

    if (!bytes || bytes > LABEL_MAX_BYTES || identity->label_bytes + bytes + 2 > LABELS_MAX_BYTES ||
        !(grown = realloc(identity->labels, identity->label_bytes + bytes + 2)))
        return;
    stpcpy(stpcpy(grown + identity->label_bytes, key) + 1, value);
    identity->labels = grown;
    identity->label_bytes += bytes + 2;
}

static const char *text_of(struct json_object *value)
{
    const char *text =
        json_object_is_type(value, json_type_string) ? json_object_get_string(value) : NULL;

    return text && strlen(text) == (size_t)json_object_get_string_len(value) ? text : NULL;
}

void answer_json_labels(struct answer *answer, struct json_object *labels)
{
    if (!json_object_is_type(labels, json_type_object))
        return;
    json_object_object_foreach(labels, key, value) answer_label(answer, key, text_of(value));
}

void answer_witness(struct answer *answer, const char *format, ...)
{
    va_list arguments;

    free(answer->witness);
    va_start(arguments, format);
    if (vasprintf(&answer->witness, format, arguments) < 0)
        answer->witness = NULL;
    va_end(arguments);
}

void answer_release(struct answer *answer)
{
    identity_release(&answer->identity);
    free(TAKE_PTR(answer->witness));
}

const char *answer_json_text(struct json_object *object, const char *key)
{
    return text_of(json_object_object_get(object, key));
}

struct json_object *answer_json_parse(const char *text, size_t length)
{
    struct json_tokener *tokener = json_tokener_new();
    struct json_object *value = tokener ? json_tokener_parse_ex(tokener, text, (int)length) : NULL;

    if (tokener)
        json_tokener_free(tokener);
    return value;
}

bool identity_equal(const struct identity *a, const struct identity *b)
{
    return a->kind == b->kind && names_equal(&a->names, &b->names) &&
           a->labels_unknown == b->labels_unknown && a->label_bytes == b->label_bytes &&
           (!a->label_bytes || memcmp(a->labels, b->labels, a->label_bytes) == 0);
}

bool identity_copy(struct identity *to, const struct identity *from)
{
    *to = (struct identity){from->kind, .labels_unknown = from->labels_unknown};
    if (from->label_bytes) {
        if (!(to->labels = malloc(from->label_bytes)))
            return false;
        memcpy(to->labels, from->labels, to->label_bytes = from->label_bytes);
    }
    return names_assign(&to->names, &from->names);
}

void identity_release(struct identity *identity)
{
    names_release(&identity->names);
    free(identity->labels);
    *identity = (struct identity){};
}

void identity_free(struct identity *identity)
{
    if (identity)
        identity_release(identity);
    free(identity);
}
