#include "kernel/saved_format.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "array.h"
#include "kernel/parse.h"

#define HEADER "tierd-saved 1\n"
#define FOOTER "end\n"

struct saved_entry *saved_list_add(struct saved_list *list, struct saved_entry entry,
                                   const char *path, size_t length)
{
    if (!ARRAY_MAKE_ROOM(list->entries, list->count))
        return NULL;
    entry.path = strndup(path, length);
    if (!entry.path)
        return NULL;
    list->entries[list->count] = entry;
    return &list->entries[list->count++];
}

void saved_list_release(struct saved_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->entries[i].path);
    free(list->entries);
    *list = (struct saved_list){};
}

static int parse_entry(const char *line, struct saved_list *list)
{
    struct saved_entry entry = {};
    size_t length;

    if (!parse_u64(&line, &entry.id) || !parse_u64(&line, &entry.original) ||
        !parse_u64(&line, &entry.written) || !parse_u64(&line, &entry.previous) || *line++ != ' ')
        return -EBADMSG;
    length = strcspn(line, "\n");
    if (!length || !line[length] || (*line == '/') != (entry.id == 0))
        return -EBADMSG;
    return saved_list_add(list, entry, line, length) ? 0 : -ENOMEM;
}

int saved_parse(const char *text, struct saved_list *ret_list, unsigned *ret_line)
{
    unsigned number = 2, damaged = strncmp(text, HEADER, strlen(HEADER)) == 0 ? 0 : 1;
    const char *line = parse_next_line(text);

    *ret_list = (struct saved_list){};
    for (; line && strcmp(line, FOOTER) != 0; line = parse_next_line(line), number++) {
        int r = parse_entry(line, ret_list);

        if (r == -ENOMEM)
            return r;
        if (r < 0 && !damaged)
            damaged = number;
    }
    if (!line && !damaged)
        damaged = number;
    *ret_line = damaged;
    return damaged ? -EBADMSG : 0;
}

char *saved_format(const struct saved_list *list)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    if (!out)
        return NULL;
    fputs(HEADER, out);
    for (size_t i = 0; i < list->count; i++) {
        const struct saved_entry *entry = &list->entries[i];

        fprintf(out, "%" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %s\n", entry->id,
                entry->original, entry->written, entry->previous, entry->path);
    }
    fputs(FOOTER, out);
    if (fclose(out) == 0)
        return text;
    free(text);
    return NULL;
}
