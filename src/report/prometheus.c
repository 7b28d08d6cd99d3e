/* Status in Prometheus's text format. node_exporter drops the whole file for one fault. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "report/buffer.h"
#include "report/figures.h"
#include "report/report.h"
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
    case FIGURE_ENUM:
        write_integer(out, name, labels, words->label, keyword(words, *(const unsigned *)field), 1);
        break;
    case FIGURE_PARTS:
        for (unsigned i = 0; i < words->count; i++)
            write_integer(out, name, labels, words->label, keyword(words, i),
                          ((const uint64_t *)field)[i]);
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

static void label_node(struct buffer *labels, const struct node_status *node)
{
    buffer_text(labels, "node=\"");
    buffer_u64(labels, node->id);
    buffer_text(labels, node->slow ? "\",tier=\"slow\"" : "\",tier=\"local\"");
}

static void label_tenant(struct buffer *labels, const struct tenant_status *tenant)
{
    buffer_text(labels, tenant->cgroup ? "cgroup=" : OTHER_LABEL);
    if (tenant->cgroup)
        buffer_name(labels, tenant->cgroup, ESCAPED_MARK, quote);
}

/* Subjects are the host, then the nodes, then the tenants, then `other`. */
static bool describe(const struct status *status, size_t index, struct subject *ret)
{
    struct buffer labels = {0};

    if (index == 0) {
        ret->record = status;
    } else if (--index < status->node_count) {
        ret->record = &status->nodes[index];
        label_node(&labels, ret->record);
    } else {
        index -= status->node_count;
        ret->record = index < status->tenant_count ? &status->tenants[index] : &status->other;
        label_tenant(&labels, ret->record);
    }
    ret->labels = buffer_finish(&labels);
    return ret->labels;
}

char *report_prometheus(const struct status *status)
{
    size_t nodes = status->node_count, tenants = status->tenant_count + 1;
    size_t count = 1 + nodes + tenants;
    struct subject *subjects = calloc(count, sizeof(*subjects));
    struct buffer out = {0};

    if (!subjects)
        return NULL;
    for (size_t i = 0; i < count; i++)
        if (!describe(status, i, &subjects[i]))
            out.failed = true;
    if (!out.failed) {
        write_header(&out, "tierd_build_info", "The version of tierd.");
        write_integer(&out, "tierd_build_info", "", "version", TIERD_VERSION, 1);
        write_family(&out, &(struct family){"tierd_", subjects, 1}, host_figures, 0);
        write_family(&out, &(struct family){"tierd_node_", subjects + 1, nodes}, node_figures, 0);
        write_family(&out, &(struct family){"tierd_tenant_", subjects + 1 + nodes, tenants},
                     tenant_figures, 0);
    }
    for (size_t i = 0; i < count; i++)
        free(subjects[i].labels);
    free(subjects);
    return buffer_finish(&out);
}
