/* Status in Prometheus's text format. node_exporter drops the whole file for one fault. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "report/buffer.h"
#include "report/figures.h"
#include "report/report.h"
#include "text/names.h"
#include "units.h"

/* No cgroup path starts with a slash, and an escaped one holds a backslash. */
#define OTHER_LABEL "cgroup=\"/other\""

/* The host, a node or a tenant. Its labels are made once, for all its series. */
struct subject {
    const void *record;
    char *labels;
};

struct family {
    const char *prefix;
    struct subject *subjects;
    size_t count;
};

static void quote(struct buffer *out, const char *utf8)
{
    buffer_text(out, "\"");
    for (;;) {
        size_t plain = strcspn(utf8, "\\\"\n");

        buffer_append(out, utf8, plain);
        utf8 += plain;
        if (!*utf8)
            break;
        buffer_text(out, "\\");
        buffer_append(out, *utf8 == '\n' ? "n" : utf8, 1);
        utf8++;
    }
    buffer_text(out, "\"");
}

/* Writes a sample up to its value. `label` is one more than the subject's own, or NULL. */
static void begin_sample(struct buffer *out, const char *name, const char *labels,
                         const char *label, const char *label_value)
{
    buffer_text(out, name);
    if (*labels || label) {
        buffer_text(out, "{");
        buffer_text(out, labels);
        if (label) {
            buffer_text(out, *labels ? "," : "");
            buffer_text(out, label);
            buffer_text(out, "=");
            buffer_name(out, label_value, "", quote);
        }
        buffer_text(out, "}");
    }
    buffer_text(out, " ");
}

static void write_integer(struct buffer *out, const char *name, const char *labels,
                          const char *label, const char *label_value, uint64_t value)
{
    begin_sample(out, name, labels, label, label_value);
    buffer_u64(out, value);
    buffer_text(out, "\n");
}

static void write_double(struct buffer *out, const char *name, const char *labels, double value)
{
    if (!isfinite(value))
        return;
    begin_sample(out, name, labels, NULL, NULL);
    buffer_double(out, value);
    buffer_text(out, "\n");
}

/* `name` is what tables show, so that a dashboard has one label for every kind of tenant. */
static void write_info(struct buffer *out, const char *metric, const char *labels,
                       const struct tenant_status *tenant)
{
    struct name_text room;

    buffer_text(out, metric);
    buffer_text(out, "{");
    buffer_text(out, labels);
    for (const struct figure *figure = tenant_figures; figure->key; figure++) {
        if (figure->kind != FIGURE_NAME)
            continue;
        buffer_text(out, ",");
        buffer_text(out, figure->key);
        buffer_text(out, "=");
        buffer_name(out, *(char *const *)figure_field(figure, tenant) ?: "", "", quote);
    }
    buffer_text(out, ",name=");
    buffer_name(out, names_shown(&tenant->names, tenant->cgroup, &room), "", quote);
    buffer_text(out, "} 1\n");
}

/* Only the host has such a figure, and the host has no labels of its own. */
static void write_states(struct buffer *out, const char *name, const struct figure *figure,
                         const unsigned *states)
{
    for (unsigned i = 0; i < figure->keywords->count; i++) {
        char label[64];

        snprintf(label, sizeof(label), "%s=\"%s\"", figure->keywords->label,
                 keyword(figure->keywords, i));
        write_integer(out, name, label, figure->states->label, keyword(figure->states, states[i]),
                      1);
    }
}

static void write_samples(struct buffer *out, const char *name, const char *labels,
                          const struct figure *figure, const void *record)
{
    const struct keywords *words = figure->keywords;
    const void *field = figure_field(figure, record);
    uint64_t value;

    switch (figure->kind) {
    case FIGURE_US:
        write_double(out, name, labels, (double)(*(const uint64_t *)field) / SEC);
        break;
    case FIGURE_DOUBLE:
        write_double(out, name, labels, *(const double *)field);
        break;
    case FIGURE_PATH:
        if (*(const char *const *)field)
            write_integer(out, name, labels, figure->key, *(const char *const *)field, 1);
        break;
    case FIGURE_NAME:
        write_info(out, name, labels, record);
        break;
    case FIGURE_ENUM:
        write_integer(out, name, labels, words->label, keyword(words, *(const unsigned *)field), 1);
        break;
    case FIGURE_PARTS:
        for (unsigned i = 0; i < words->count; i++)
            write_integer(out, name, labels, words->label, keyword(words, i),
                          ((const uint64_t *)field)[i]);
        break;
    case FIGURE_STATES:
        write_states(out, name, figure, field);
        break;
    default:
        if (figure_integer(figure, record, &value))
            write_integer(out, name, labels, NULL, NULL, value);
    }
}

static void write_header(struct buffer *out, const char *name, const char *help)
{
    bool counter = strcmp(strrchr(name, '_'), "_total") == 0;
    const char *pieces[] = {
        "# HELP ", name, " ", help, "\n# TYPE ", name, counter ? " counter\n" : " gauge\n",
    };

    for (size_t i = 0; i < ARRAY_SIZE(pieces); i++)
        buffer_text(out, pieces[i]);
}

/* `offset` is where the struct that `figures` describe lies in each subject's record. */
static void write_family(struct buffer *out, const struct family *family,
                         const struct figure *figures, size_t offset)
{
    for (const struct figure *figure = figures; figure->key; figure++) {
        char name[96];

        if (figure->members)
            write_family(out, family, figure->members, offset + figure->offset);
        if (!figure->metric)
            continue;
        snprintf(name, sizeof(name), "%s%s", family->prefix, figure->metric);
        write_header(out, name, figure->help);
        for (size_t i = 0; i < family->count; i++)
            write_samples(out, name, family->subjects[i].labels, figure,
                          (const char *)family->subjects[i].record + offset);
    }
}

/* Writes the labels of the subject at `index`, and returns its record. */
typedef const void *describer(const struct status *status, size_t index, struct buffer *labels);

static const void *describe_host(const struct status *status, size_t index, struct buffer *labels)
{
    (void)index, (void)labels;
    return status;
}

static const void *describe_node(const struct status *status, size_t index, struct buffer *labels)
{
    const struct node_status *node = &status->nodes[index];

    buffer_text(labels, "node=\"");
    buffer_u64(labels, node->id);
    buffer_text(labels, node->slow ? "\",tier=\"slow\"" : "\",tier=\"local\"");
    return node;
}

static const void *describe_tenant(const struct status *status, size_t index, struct buffer *labels)
{
    if (index == status->tenant_count) {
        buffer_text(labels, OTHER_LABEL);
        return &status->other;
    }
    buffer_text(labels, "cgroup=");
    buffer_name(labels, status->tenants[index].cgroup, ESCAPED_MARK, quote);
    return &status->tenants[index];
}

static void write_subjects(struct buffer *out, const struct status *status, const char *prefix,
                           const struct figure *figures, describer *describe, size_t count)
{
    struct family family = {prefix, calloc(max_u64(count, 1), sizeof(struct subject)), 0};

    for (; family.subjects && family.count < count; family.count++) {
        struct subject *subject = &family.subjects[family.count];
        struct buffer labels = {0};

        subject->record = describe(status, family.count, &labels);
        subject->labels = buffer_finish(&labels);
        if (!subject->labels)
            break;
    }
    if (family.count == count)
        write_family(out, &family, figures, 0);
    else
        out->failed = true;
    for (size_t i = 0; i < family.count; i++)
        free(family.subjects[i].labels);
    free(family.subjects);
}

char *report_prometheus(const struct status *status)
{
    struct buffer out = {0};

    write_header(&out, "tierd_build_info", "The version of tierd.");
    write_integer(&out, "tierd_build_info", "", "version", TIERD_VERSION, 1);
    write_subjects(&out, status, "tierd_", host_figures, describe_host, 1);
    write_subjects(&out, status, "tierd_node_", node_figures, describe_node, status->node_count);
    write_subjects(&out, status, "tierd_tenant_", tenant_figures, describe_tenant,
                   status->tenant_count + 1);
    return buffer_finish(&out);
}
