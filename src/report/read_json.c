/* JSON back to a struct status, so that tierctl works on the same types as the daemon. */
#include <errno.h>
#include <json-c/json.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "report/figures.h"
#include "report/report.h"
#include "text/names.h"
#include "text/text.h"
#include "units.h"

static int read_u64(struct json_object *json, uint64_t *ret_value)
{
    if (!json_object_is_type(json, json_type_int) || json_object_get_int64(json) < 0)
        return -EBADMSG;
    *ret_value = json_object_get_uint64(json);
    return 0;
}

static int read_name(struct json_object *json, enum figure_kind kind, char **ret_name)
{
    if (!json)
        return 0;
    if (!json_object_is_type(json, json_type_string))
        return -EBADMSG;

    const char *name = json_object_get_string(json);
    bool escaped = kind == FIGURE_CGROUP && name[0] == ESCAPED_MARK[0];

    *ret_name = strdup(name + escaped);
    if (!*ret_name)
        return -ENOMEM;
    if (escaped)
        text_unescape(*ret_name);
    return 0;
}

static int read_enum(struct json_object *json, const struct keywords *words, unsigned *ret_value)
{
    for (unsigned i = 0; json && i < words->count; i++) {
        if (strcmp(json_object_get_string(json), keyword(words, i)) == 0) {
            *ret_value = i;
            return 0;
        }
    }
    return -EBADMSG;
}

static int read_parts(struct json_object *json, const struct keywords *words, uint64_t *ret_parts)
{
    for (unsigned i = 0; i < words->count; i++)
        if (read_u64(json_object_object_get(json, keyword(words, i)), &ret_parts[i]) < 0)
            return -EBADMSG;
    return 0;
}

static int read_states(struct json_object *json, const struct figure *figure, unsigned *ret_states)
{
    for (unsigned i = 0; i < figure->keywords->count; i++)
        if (read_enum(json_object_object_get(json, keyword(figure->keywords, i)), figure->states,
                      &ret_states[i]) < 0)
            return -EBADMSG;
    return 0;
}

static int read_object(struct json_object *json, const struct figure *figures, void *record);

/* json-c gives a JSON null as NULL. */
static int read_value(struct json_object *json, const struct figure *figure, void *field)
{
    uint64_t value = 0;

    switch (figure->kind) {
    case FIGURE_U64:
    case FIGURE_US:
        return read_u64(json, field);
    case FIGURE_LIMIT:
        *(uint64_t *)field = UNLIMITED;
        return json ? read_u64(json, field) : 0;
    case FIGURE_HEAT:
        return json ? read_u64(json, field) : 0;
    case FIGURE_UNSIGNED:
        if (read_u64(json, &value) < 0 || value > UINT_MAX)
            return -EBADMSG;
        *(unsigned *)field = (unsigned)value;
        return 0;
    case FIGURE_INT:
        *(int *)field = json ? json_object_get_int(json) : -1;
        return 0;
    case FIGURE_BOOL:
        *(bool *)field = json_object_get_boolean(json);
        return 0;
    case FIGURE_DOUBLE:
        *(double *)field = json ? json_object_get_double(json) : NAN;
        return 0;
    case FIGURE_PATH:
    case FIGURE_NAME:
    case FIGURE_CGROUP:
        return read_name(json, figure->kind, field);
    case FIGURE_ENUM:
        return read_enum(json, figure->keywords, field);
    case FIGURE_PARTS:
        return read_parts(json, figure->keywords, field);
    case FIGURE_STATES:
        return read_states(json, figure, field);
    case FIGURE_TOTAL:
        return 0; /* its parts are a figure too */
    case FIGURE_OBJECT:
        return read_object(json, figure->members, field);
    }
    return -EBADMSG;
}

static int read_object(struct json_object *json, const struct figure *figures, void *record)
{
    for (const struct figure *figure = figures; figure->key; figure++) {
        struct json_object *member;

        if (!json_object_object_get_ex(json, figure->key, &member))
            return -EBADMSG;

        int r = read_value(member, figure, (char *)record + figure->offset);

        if (r < 0)
            return r;
    }
    return 0;
}

static int read_nodes(struct json_object *json, struct status *status)
{
    int r = 0;

    if (!json_object_is_type(json, json_type_array) || json_object_array_length(json) > MAX_NODES)
        return -EBADMSG;
    status->node_count = json_object_array_length(json);
    for (size_t i = 0; r == 0 && i < status->node_count; i++)
        r = read_object(json_object_array_get_idx(json, i), node_figures, &status->nodes[i]);
    return r;
}

static int read_tenants(struct json_object *json, struct status *status)
{
    if (!json_object_is_type(json, json_type_array))
        return -EBADMSG;

    size_t count = json_object_array_length(json);
    struct tenant_status *tenants = calloc(max_u64(count, 1), sizeof(*tenants));

    if (!tenants)
        return -ENOMEM;
    status->tenants = tenants;
    status->tenant_count = count;
    for (size_t i = 0; i < count; i++) {
        int r = read_object(json_object_array_get_idx(json, i), tenant_figures, &tenants[i]);

        if (r < 0)
            return r;
        if (!tenants[i].cgroup || !tenants[i].policy)
            return -EBADMSG;
    }
    return 0;
}

int report_parse(const char *json, struct status **ret_status)
{
    struct status *status = calloc(1, sizeof(*status));

    if (!status)
        return -ENOMEM;

    struct json_object *root = json_tokener_parse(json);
    int r = read_object(root, host_figures, status);

    if (r == 0)
        r = read_nodes(json_object_object_get(root, "nodes"), status);
    if (r == 0)
        r = read_tenants(json_object_object_get(root, "tenants"), status);
    if (r == 0)
        r = read_object(json_object_object_get(root, "other"), tenant_figures, &status->other);
    json_object_put(root);
    if (r < 0)
        report_free(status);
    else
        *ret_status = status;
    return r;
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
