/* Reads a figure's value from its record. */
#include "report/figures.h"

#include "units.h"

bool figure_integer(const struct figure *figure, const void *record, uint64_t *ret_value)
{
    const void *field = figure_field(figure, record);
    const uint64_t *wide = field;

    switch (figure->kind) {
    case FIGURE_LIMIT:
        *ret_value = *wide;
        return *wide != UNLIMITED;
    case FIGURE_HEAT:
        *ret_value = *wide;
        return ((const struct tenant_status *)record)->heat_known;
    case FIGURE_UNSIGNED:
        *ret_value = *(const unsigned *)field;
        return true;
    case FIGURE_INT:
        *ret_value = (uint64_t)(*(const int *)field);
        return *(const int *)field >= 0;
    case FIGURE_BOOL:
        *ret_value = *(const bool *)field;
        return true;
    case FIGURE_TOTAL:
        *ret_value = 0;
        for (unsigned i = 0; i < figure->keywords->count; i++)
            *ret_value = add_sat(*ret_value, wide[i]);
        return true;
    default:
        *ret_value = *wide;
        return true;
    }
}
