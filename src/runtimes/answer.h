/* What a runtime says of one place, held to the limits on its size. */
#pragma once

#include <json-c/json.h>

#include "identity.h"

/* Zero to start. */
struct answer {
    struct identity identity;
    char *witness; /* a file or folder that changes when the container is renamed; or NULL */
    int gap;       /* why a part is missing that may yet come: a negative errno, or 0 */
};

/* Each takes NULL. A name that is empty or too long is unknown. */
void answer_name(char **field, const char *name);
void answer_image(struct answer *answer, const char *image);
void answer_label(struct answer *answer, const char *key, const char *value);
void answer_json_labels(struct answer *answer, struct json_object *labels);
__attribute__((format(printf, 2, 3))) void answer_witness(struct answer *answer, const char *format,
                                                          ...);
void answer_release(struct answer *answer);

/* A member that is a string with no NUL in it, or NULL. `object` may be anything. */
const char *answer_json_text(struct json_object *object, const char *key);

/* The first value in `text`, or NULL. Memory grows with `length`, up to 300 times as fast. */
struct json_object *answer_json_parse(const char *text, size_t length);

static inline void cleanup_json(struct json_object **object)
{
    json_object_put(*object);
}

bool identity_equal(const struct identity *a, const struct identity *b);
/* False is ENOMEM. `to` must be empty, and be released either way. */
bool identity_copy(struct identity *to, const struct identity *from);
void identity_release(struct identity *identity);
/* For one that was allocated. Takes NULL. */
void identity_free(struct identity *identity);
