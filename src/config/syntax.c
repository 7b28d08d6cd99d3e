/*
 * inih splits a long line, takes an indented one as a continuation, says nothing of a heading
 * until a key follows, and reports only its first error. So a reader feeds it one trimmed line
 * at a time, and values come from the whole line rather than from inih's short copy.
 */
#include "config/syntax.h"

#include <ini.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "config/config.h"
#include "config/decode.h"
#include "text/text.h"
#include "units.h"

#define HEADING_MAX 49 /* inih cuts longer ones */

struct reader {
    char *rest;
    char *line; /* with inih now; NULL once it is dealt with */
    unsigned number;
    const char *path;
    const struct syntax_visitor *visitor;
    struct messages *errors;
};

#define REFUSE(reader, ...)                                                                        \
    messages_add((reader)->errors, (reader)->path, (reader)->number, __VA_ARGS__)

static char *skip_blanks(char *text)
{
    for (size_t size; (size = decode_blank(text)) > 0;)
        text += size;
    return text;
}

char *syntax_trim(char *text)
{
    char *start = skip_blanks(text), *end = start;

    for (char *at = start; *at; at = skip_blanks(end))
        end = at + 1;
    *end = '\0';
    return start;
}

static bool is_comment_or_end(const char *text)
{
    return *text == '\0' || *text == '#' || *text == ';';
}

static char *unquote(struct reader *reader, char *inside, const char *quote)
{
    char *end = strstr(inside, quote);

    if (!end) {
        REFUSE(reader, "the quote is not closed; add %s at the end of the value", quote);
        return NULL;
    }
    if (!is_comment_or_end(skip_blanks(end + strlen(quote)))) {
        REFUSE(reader, "text follows the closing quote; put the whole value in one pair of quotes");
        return NULL;
    }
    *end = '\0';
    return inside;
}

/* The value that `text` starts with, or NULL after an error. */
static char *cut_value(struct reader *reader, char *text)
{
    static const char *const quotes[][2] = {
        {"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}};
    char *value = skip_blanks(text), *end = value;

    for (size_t i = 0; i < ARRAY_SIZE(quotes); i++)
        if (strncmp(value, quotes[i][0], strlen(quotes[i][0])) == 0)
            return unquote(reader, value + strlen(quotes[i][0]), quotes[i][1]);

    /* A comment starts only after a blank, since # and ; are legal in a path. */
    for (char *word = value; !is_comment_or_end(word); word = skip_blanks(end))
        for (end = word; *end && !decode_blank(end);)
            end++;
    *end = '\0';
    return value;
}

static void visit_entry(struct reader *reader, const char *key, char *text)
{
    char *value = cut_value(reader, text);

    if (!value)
        return;
    if (strlen(value) > CONFIG_MAX_VALUE_BYTES)
        REFUSE(reader, "the value is over %d bytes long; shorten it", CONFIG_MAX_VALUE_BYTES);
    else if (!text_utf8_valid(value))
        REFUSE(reader, "'%s' is not UTF-8; save the file as UTF-8", EXCERPT(value));
    else
        reader->visitor->entry(reader->visitor->context, reader->number, key, value);
}

static int on_pair(void *user, const char *section, const char *key, const char *short_value)
{
    struct reader *reader = user;
    char *line = reader->line;
    char name[INI_MAX_LINE];

    (void)short_value;
    reader->line = NULL;
    if (*line == '[') {
        snprintf(name, sizeof(name), "%s", section);
        reader->visitor->section(reader->visitor->context, reader->number, syntax_trim(name));
    } else {
        visit_entry(reader, key, line + strcspn(line, "=:") + 1);
    }
    return 1;
}

static bool is_heading(char *line)
{
    char *end = line + strcspn(line, "];");

    return *end == ']' && end - line <= HEADING_MAX && is_comment_or_end(skip_blanks(end + 1));
}

/* The next line that says something, or NULL. */
static char *next_line(struct reader *reader)
{
    while (reader->rest && reader->errors->count <= MESSAGES_SHOWN) {
        char *line = skip_blanks(strsep(&reader->rest, "\n"));

        reader->number++;
        if (*line == '[' && !is_heading(line))
            REFUSE(reader, "'%s' is not a heading; write [name] on a line of its own",
                   EXCERPT(line));
        else if (!is_comment_or_end(line))
            return line;
    }
    return NULL;
}

/* Copies what fits, with each run of blanks as one space. */
static void squeeze(char *line, char *buffer, int size)
{
    char *out = buffer;

    while (*line && out < buffer + size - 2) {
        if (decode_blank(line)) {
            line = skip_blanks(line);
            *out++ = ' ';
        } else {
            *out++ = *line++;
        }
    }
    *out = '\0';
}

static char *feed(char *buffer, int size, void *stream)
{
    struct reader *reader = stream;

    if (reader->line && *reader->line == '[' && strlen(reader->line) > 1) {
        /* An empty pair makes inih tell which section it has entered. */
        reader->line[1] = '\0';
        snprintf(buffer, (size_t)size, "=");
        return buffer;
    }
    if (reader->line)
        REFUSE(reader, "cannot read '%s'; write key = value, or start a comment with #",
               EXCERPT(reader->line));

    reader->line = next_line(reader);
    if (!reader->line)
        return NULL;
    squeeze(reader->line, buffer, size);
    return buffer;
}

void syntax_parse(char *text, const char *path, const struct syntax_visitor *visitor,
                  struct messages *errors)
{
    struct reader reader = {.rest = text, .path = path, .visitor = visitor, .errors = errors};
    size_t before = errors->count;

    if (ini_parse_stream(feed, &reader, on_pair, &reader) != 0 && errors->count == before)
        messages_add(errors, path, 0, "cannot be read as an INI file; check its headings");
}
