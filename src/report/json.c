/*
 * Status as JSON. json-c quotes the strings, and the rest is streamed: a tree for MAX_TENANTS
 * tenants would cost the daemon's loop a quarter of a million allocations for each request.
 */
#include <json-c/json.h>
#include <math.h>

#include "report/buffer.h"
#include "report/figures.h"
#include "report/report.h"

static void quote(struct buffer *out, const char *utf8)
{
    struct json_object *string = json_object_new_string(utf8);
    const char *quoted =
        string ? json_object_to_json_string_ext(string, JSON_C_TO_STRING_NOSLASHESCAPE) : NULL;

    if (quoted)
        buffer_text(out, quoted);
    else
        out->failed = true;
    json_object_put(string);
}

static void write_keyword(struct buffer *out, const char *word)
{
    buffer_text(out, "\"");
    buffer_text(out, word);
    buffer_text(out, "\"");
}

static void write_key(struct buffer *out, const char *key, bool first)
{
    buffer_text(out, first ? "{\"" : ",\"");
    buffer_text(out, key);
    buffer_text(out, "\":");
}

static void write_name(struct buffer *out, const char *name, const char *mark)
{
    if (name)
        buffer_name(out, name, mark, quote);
    else
        buffer_text(out, "null");
}

static void write_object(struct buffer *out, const struct figure *figures, const void *record);

static void write_value(struct buffer *out, const struct figure *figure, const void *record)
{
    const void *field = figure_field(figure, record);
    uint64_t value;

    switch (figure->kind) {
    case FIGURE_BOOL:
        buffer_text(out, *(const bool *)field ? "true" : "false");
        break;
    case FIGURE_DOUBLE:
        if (isfinite(*(const double *)field))
            buffer_double(out, *(const double *)field);
        else
            buffer_text(out, "null");
        break;
    case FIGURE_PATH:
    case FIGURE_NAME:
        write_name(out, *(const char *const *)field, "");
        break;
    case FIGURE_CGROUP:
        write_name(out, *(const char *const *)field, ESCAPED_MARK);
        break;
    case FIGURE_ENUM:
        write_keyword(out, keyword(figure->keywords, *(const unsigned *)field));
        break;
    case FIGURE_PARTS:
    case FIGURE_STATES:
        for (unsigned i = 0; i < figure->keywords->count; i++) {
            write_key(out, keyword(figure->keywords, i), i == 0);
            if (figure->states)
                write_keyword(out, keyword(figure->states, ((const unsigned *)field)[i]));
            else
                buffer_u64(out, ((const uint64_t *)field)[i]);
        }
        buffer_text(out, "}");
        break;
    case FIGURE_OBJECT:
        write_object(out, figure->members, field);
        break;
    default:
        if (figure_integer(figure, record, &value))
            buffer_u64(out, value);
        else
            buffer_text(out, "null");
    }
}

/* Leaves the object open. */
static void write_members(struct buffer *out, const struct figure *figures, const void *record)
{
    for (const struct figure *figure = figures; figure->key; figure++) {
        write_key(out, figure->key, figure == figures);
        write_value(out, figure, record);
    }
}

static void write_object(struct buffer *out, const struct figure *figures, const void *record)
{
    write_members(out, figures, record);
    buffer_text(out, "}");
}

char *report_json(const struct status *status)
{
    struct buffer out = {0};

    write_members(&out, host_figures, status);
    buffer_text(&out, ",\"version\":\"" TIERD_VERSION "\",\"nodes\":[");
    for (size_t i = 0; i < status->node_count; i++) {
        buffer_text(&out, i ? "," : "");
        write_object(&out, node_figures, &status->nodes[i]);
    }
    buffer_text(&out, "],\"tenants\":[");
    for (size_t i = 0; i < status->tenant_count; i++) {
        buffer_text(&out, i ? "," : "");
        write_object(&out, tenant_figures, &status->tenants[i]);
    }
    buffer_text(&out, "],\"other\":");
    write_object(&out, tenant_figures, &status->other);
    buffer_text(&out, "}\n");
    return buffer_finish(&out);
}

char *report_reply(const char *error)
{
    struct buffer out = {0};

    buffer_text(&out, error ? "{\"ok\":false,\"error\":" : "{\"ok\":true");
    if (error)
        write_name(&out, error, "");
    buffer_text(&out, "}\n");
    return buffer_finish(&out);
}
