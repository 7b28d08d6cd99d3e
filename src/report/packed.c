/*
 * The status as tierctl gets it. JSON's keys are nine tenths of its text, and parsing them for
 * hundreds of tenants took most of a command's time. So this is the values alone, in the order of
 * the figures' tables, after a digest of those tables that tells another version's status apart.
 *
 * A number is in decimal and ends with a space. A text is its length plus one, or 0 for none, and
 * then its bytes.
 */
#include <errno.h>
#include <stdlib.h>

#include "report/buffer.h"
#include "report/figures.h"
#include "report/report.h"
#include "text/names.h"
#include "units.h"

#define FNV_BASIS 0xcbf29ce484222325ULL
#define FNV_PRIME 0x100000001b3ULL

static uint64_t digest_text(uint64_t digest, const char *text)
{
    do
        digest = (digest ^ (unsigned char)*text) * FNV_PRIME;
    while (*text++);
    return digest;
}

static uint64_t digest_keywords(uint64_t digest, const struct keywords *words)
{
    for (unsigned i = 0; words && i < words->count; i++)
        digest = digest_text(digest, keyword(words, i));
    return digest;
}

static uint64_t digest_figures(uint64_t digest, const struct figure *figures)
{
    for (const struct figure *figure = figures; figure->key; figure++) {
        digest = digest_text(digest + figure->kind, figure->key);
        digest = digest_keywords(digest_keywords(digest, figure->keywords), figure->states);
        if (figure->members)
            digest = digest_figures(digest, figure->members);
    }
    return digest;
}

static uint64_t digest_tables(void)
{
    return digest_figures(digest_figures(digest_figures(FNV_BASIS, host_figures), node_figures),
                          tenant_figures);
}

/* How a figure lies in its record: `count` numbers of `size` bytes, each at most `most`. */
struct shape {
    unsigned count;
    size_t size;
    uint64_t most;
};

static struct shape shape_of(const struct figure *figure)
{
    switch (figure->kind) {
    case FIGURE_U64:
    case FIGURE_US:
    case FIGURE_LIMIT:
    case FIGURE_HEAT:
    case FIGURE_DOUBLE:
        return (struct shape){1, sizeof(uint64_t), UINT64_MAX};
    case FIGURE_UNSIGNED:
    case FIGURE_INT:
        return (struct shape){1, sizeof(unsigned), UINT32_MAX};
    case FIGURE_BOOL:
        return (struct shape){1, sizeof(bool), 1};
    case FIGURE_ENUM:
        return (struct shape){1, sizeof(unsigned), figure->keywords->count - 1};
    case FIGURE_PARTS:
        return (struct shape){figure->keywords->count, sizeof(uint64_t), UINT64_MAX};
    case FIGURE_STATES:
        return (struct shape){figure->keywords->count, sizeof(unsigned), figure->states->count - 1};
    default: /* texts, objects, and totals, whose parts are a figure too */
        return (struct shape){};
    }
}

static bool is_text(const struct figure *figure)
{
    return figure->kind == FIGURE_PATH || figure->kind == FIGURE_CGROUP ||
           figure->kind == FIGURE_NAME;
}

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a short number starts a long one");

static void put_number(struct buffer *out, uint64_t value)
{
    buffer_u64(out, value);
    buffer_text(out, " ");
}

static void put_record(struct buffer *out, const struct figure *figures, const void *record)
{
    for (const struct figure *figure = figures; figure->key; figure++) {
        const char *field = figure_field(figure, record);
        struct shape shape = shape_of(figure);

        for (unsigned i = 0; i < shape.count; i++) {
            uint64_t value = 0;

            if (figure->kind != FIGURE_HEAT || figure_integer(figure, record, &(uint64_t){0}))
                memcpy(&value, field + i * shape.size, shape.size);
            put_number(out, value);
        }
        if (is_text(figure)) {
            const char *text = *(const char *const *)field;

            put_number(out, text ? strlen(text) + 1 : 0);
            buffer_text(out, text ?: "");
        } else if (figure->members) {
            put_record(out, figure->members, field);
        }
    }
}

char *report_pack(const struct status *status)
{
    struct buffer out = {0};

    put_number(&out, digest_tables());
    put_record(&out, host_figures, status);
    put_number(&out, status->node_count);
    for (size_t i = 0; i < status->node_count; i++)
        put_record(&out, node_figures, &status->nodes[i]);
    put_number(&out, status->tenant_count);
    for (size_t i = 0; i < status->tenant_count; i++)
        put_record(&out, tenant_figures, &status->tenants[i]);
    put_record(&out, tenant_figures, &status->other);
    return buffer_finish(&out);
}

/* After the first error, all that is read is zero. */
struct reader {
    const char *at, *end;
    int error;
};

static uint64_t get_number(struct reader *in, uint64_t most)
{
    const char *start = in->at;
    uint64_t value = 0;
    bool fits = true;

    for (; !in->error && *in->at >= '0' && *in->at <= '9'; in->at++)
        fits &= !__builtin_mul_overflow(value, 10, &value) &&
                !__builtin_add_overflow(value, *in->at - '0', &value);
    if (in->at == start || *in->at != ' ' || !fits || value > most) {
        in->error = in->error ?: -EBADMSG;
        return 0;
    }
    in->at++;
    return value;
}

static char *get_text(struct reader *in)
{
    size_t size = get_number(in, UINT64_MAX);
    char *text;

    if (size > (size_t)(in->end - in->at) + 1)
        in->error = -EBADMSG;
    if (!size || in->error)
        return NULL;
    text = strndup(in->at, size - 1);
    in->at += size - 1;
    in->error = text ? 0 : -ENOMEM;
    return text;
}

static void get_record(struct reader *in, const struct figure *figures, void *record)
{
    for (const struct figure *figure = figures; figure->key; figure++) {
        char *field = (char *)record + figure->offset;
        struct shape shape = shape_of(figure);

        for (unsigned i = 0; i < shape.count; i++) {
            uint64_t value = get_number(in, shape.most);

            memcpy(field + i * shape.size, &value, shape.size);
        }
        if (is_text(figure))
            *(char **)field = get_text(in);
        else if (figure->members)
            get_record(in, figure->members, field);
    }
}

static void get_tenants(struct reader *in, struct status *status)
{
    size_t count = get_number(in, MAX_TENANTS);
    struct tenant_status *tenants = calloc(max_u64(count, 1), sizeof(*tenants));

    status->tenants = tenants;
    status->tenant_count = tenants ? count : 0;
    if (!tenants)
        in->error = -ENOMEM;
    for (size_t i = 0; i < status->tenant_count; i++) {
        get_record(in, tenant_figures, &tenants[i]);
        if (!tenants[i].cgroup || !tenants[i].policy)
            in->error = in->error ?: -EBADMSG;
    }
}

int report_unpack(const char *packed, struct status **ret_status)
{
    struct reader in = {packed, strchr(packed, '\0'), 0};
    struct status *status;

    if (get_number(&in, UINT64_MAX) != digest_tables())
        return -EBADMSG;
    status = calloc(1, sizeof(*status));
    if (!status)
        return -ENOMEM;
    get_record(&in, host_figures, status);
    status->node_count = get_number(&in, MAX_NODES);
    for (size_t i = 0; i < status->node_count; i++)
        get_record(&in, node_figures, &status->nodes[i]);
    get_tenants(&in, status);
    get_record(&in, tenant_figures, &status->other);
    if (in.error || *in.at) {
        report_free(status);
        return in.error ?: -EBADMSG;
    }
    *ret_status = status;
    return 0;
}

static void free_names(const struct tenant_status *tenant)
{
    free((void *)tenant->cgroup);
    free((void *)tenant->policy);
    names_release((struct names *)&tenant->names);
}

void report_free(struct status *status)
{
    if (!status)
        return;
    for (size_t i = 0; i < status->tenant_count; i++)
        free_names(&status->tenants[i]);
    free_names(&status->other);
    free((void *)status->tenants);
    free((void *)status->config_path);
    free(status);
}
