#include "tierctl/screen.h"

#include <curses.h>
#include <string.h>

#include "cleanup.h"
#include "text/text.h"
#include "tierctl/cells.h"
#include "tierctl/client.h"
#include "units.h"

#define BAR_MIN 12
#define BAR_MAX 200
#define NAME_MIN 14
#define NAME_MAX_COLUMNS 48

enum {
    PAIR_LOCAL = 1,
    PAIR_SLOW,
    PAIR_OFFLOADED,
    PAIR_TROUBLE
};

enum column {
    COLUMN_LOCAL,
    COLUMN_SLOW,
    COLUMN_OFFLOADED,
    COLUMN_PROTECTION,
    COLUMN_BOUND,
    COLUMN_PROMOTE,
    COLUMN_DEMOTE,
    COLUMN_PRESSURE,
    COLUMN_STATE,
    COLUMN_COUNT,
};

static const struct {
    const char *title;
    int width;     /* negative to align left */
    int needs;     /* the narrowest terminal that shows it */
    int sorted_by; /* an enum row_order, or -1 */
} columns[COLUMN_COUNT] = {
    [COLUMN_LOCAL] = {"LOCAL", 5, 0, ORDER_LOCAL},
    [COLUMN_SLOW] = {"SLOW", 5, 0, ORDER_SLOW},
    [COLUMN_OFFLOADED] = {"OFFLD", 5, 46, ORDER_OFFLOADED},
    [COLUMN_PROTECTION] = {"PROT", 5, 110, -1},
    [COLUMN_BOUND] = {"BOUND", 5, 110, -1},
    [COLUMN_PROMOTE] = {"PRO/s", 5, 66, ORDER_MOVES},
    [COLUMN_DEMOTE] = {"DEM/s", 5, 66, ORDER_MOVES},
    [COLUMN_PRESSURE] = {"PSI%", 5, 52, ORDER_PRESSURE},
    [COLUMN_STATE] = {"STATE", -STATE_COLUMNS, 80, -1},
};

struct layout {
    int name_width;
    int bar_width;
    uint64_t scale;
};

bool screen_open(void)
{
    const char *no_color = getenv("NO_COLOR");

    if (!newterm(NULL, stdout, stdin))
        return false;
    if (!tigetstr("cup")) {
        endwin();
        return false;
    }
    cbreak();
    noecho();
    keypad(stdscr, true);
    curs_set(0);
    /* Without start_color(), colour pairs have no effect. */
    if ((!no_color || !*no_color) && has_colors()) {
        start_color();
        short background = use_default_colors() == OK ? -1 : COLOR_BLACK;

        init_pair(PAIR_LOCAL, COLOR_GREEN, background);
        init_pair(PAIR_SLOW, COLOR_YELLOW, background);
        init_pair(PAIR_OFFLOADED, COLOR_CYAN, background);
        init_pair(PAIR_TROUBLE, COLOR_RED, background);
    }
    return true;
}

void screen_close(void)
{
    endwin();
}

/* Draws ASCII text, cut at the right edge rather than wrapped. Returns the column after it. */
static int put(int y, int x, attr_t attributes, const char *text)
{
    attron(attributes);
    if (x < COLS)
        mvaddnstr(y, x, text, COLS - x);
    attroff(attributes);
    return x + (int)strlen(text);
}

static int put_column(int y, int x, enum column column, attr_t attributes, const char *text)
{
    int width = abs(columns[column].width);
    int indent = columns[column].width < 0 ? 0 : width - (int)strlen(text);

    if (COLS < columns[column].needs)
        return x;
    put(y, x + 1 + indent, attributes, text);
    return x + 1 + width;
}

static int put_bar(int y, int x, const char *cells)
{
    for (; *cells; cells++) {
        attr_t attributes = *cells == BAR_LOCAL       ? COLOR_PAIR(PAIR_LOCAL)
                            : *cells == BAR_SLOW      ? COLOR_PAIR(PAIR_SLOW)
                            : *cells == BAR_OFFLOADED ? COLOR_PAIR(PAIR_OFFLOADED)
                                                      : A_BOLD;

        x = put(y, x, attributes, (char[]){*cells, '\0'});
    }
    return x;
}

static int clamp(int value, int low, int high)
{
    return value < low ? low : value > high ? high : value;
}

static struct layout plan_layout(const struct status *status)
{
    struct layout layout = {.scale = rows_scale(status)};
    int room = COLS - 1, longest = 0;
    struct name_text name;

    for (enum column column = 0; column < COLUMN_COUNT; column++)
        if (COLS >= columns[column].needs)
            room -= abs(columns[column].width) + 1;
    for (size_t i = 0; i < status->tenant_count; i++)
        longest = clamp((int)text_width(cell_full_name(&status->tenants[i], &name)), longest,
                        NAME_MAX_COLUMNS);
    layout.name_width = clamp(longest, NAME_MIN, clamp(room / 2, NAME_MIN, NAME_MAX_COLUMNS));
    layout.name_width = clamp(layout.name_width, 2, clamp(COLS, 2, NAME_MAX_COLUMNS));
    layout.bar_width = clamp(room - layout.name_width, BAR_MIN, BAR_MAX);
    return layout;
}

static attr_t title_attributes(bool sorted)
{
    return sorted ? A_REVERSE | A_BOLD | A_UNDERLINE : A_REVERSE;
}

static void draw_titles(int y, const struct layout *layout, enum row_order order)
{
    int x = layout->name_width + 1;
    char scale[32];

    mvhline(y, 0, ' ' | A_REVERSE, COLS);
    put(y, 0, title_attributes(order == ORDER_NAME), "TENANT");
    snprintf(scale, sizeof(scale), "0 to %s", SIZE_TEXT(layout->scale));
    put(y, x, A_REVERSE, scale);
    x += layout->bar_width;
    for (enum column column = 0; column < COLUMN_COUNT; column++)
        x = put_column(y, x, column, title_attributes(columns[column].sorted_by == (int)order),
                       columns[column].title);
}

static void draw_tenant(int y, const struct layout *layout, const struct tenant_status *tenant)
{
    AUTO_FREE char *name = cell_name(tenant, (unsigned)layout->name_width);
    char bar[BAR_MAX + 1];
    struct size_text figures[COLUMN_STATE] = {
        [COLUMN_LOCAL] = text_size(tenant->local_bytes),
        [COLUMN_SLOW] = text_size(tenant->slow_bytes),
        [COLUMN_OFFLOADED] = text_size(tenant->offloaded_bytes),
        [COLUMN_PROTECTION] = text_size(tenant->lower_protection_bytes),
        [COLUMN_BOUND] = text_size(tenant->upper_bound_bytes),
        [COLUMN_PROMOTE] = text_size(tenant->promote_rate),
        [COLUMN_DEMOTE] = text_size(tenant->demote_rate),
    };

    snprintf(figures[COLUMN_PRESSURE].text, sizeof(figures[0].text), "%.*f",
             tenant->pressure < 0.99 ? 2 : 1, tenant->pressure * 100);
    mvaddstr(y, 0, name ? name : "?");
    rows_bar(tenant, layout->scale, (unsigned)layout->bar_width, bar);

    int x = put_bar(y, layout->name_width + 1, bar);

    for (enum column column = 0; column < COLUMN_STATE; column++)
        x = put_column(y, x, column, A_NORMAL, figures[column].text);
    put_column(y, x, COLUMN_STATE,
               cell_in_trouble(tenant) ? COLOR_PAIR(PAIR_TROUBLE) | A_BOLD : A_NORMAL,
               cell_state(tenant));
}

/* Returns the first free line. */
static int draw_header(const struct status *status, const struct view *view)
{
    static const struct {
        char cell[2];
        const char *meaning;
    } legend[] = {
        {{BAR_LOCAL}, " local  "},         {{BAR_SLOW}, " slow  "},
        {{BAR_OFFLOADED}, " offloaded  "}, {{BAR_PROTECTION}, " protection  "},
        {{BAR_BOUND}, " bound"},
    };
    int y = 0, x = 0;

    if (view->error)
        put(y++, 0, COLOR_PAIR(PAIR_TROUBLE) | A_BOLD, client_error_text(view->error));
    else
        put(y++, 0, A_BOLD, cell_host(status).text);
    for (size_t i = 0; i < status->node_count && y <= (LINES - 3) / 4; i++)
        put(y++, 0, A_NORMAL, cell_node(&status->nodes[i]).text);
    for (size_t i = 0; i < ARRAY_SIZE(legend); i++)
        x = put(y, put_bar(y, x, legend[i].cell), A_NORMAL, legend[i].meaning);
    return y + 1;
}

static void draw_footer(const struct view *view, int count)
{
    static const char *const orders[ORDER_COUNT] = {
        [ORDER_NAME] = "name",           [ORDER_LOCAL] = "local", [ORDER_SLOW] = "slow",
        [ORDER_OFFLOADED] = "offloaded", [ORDER_MOVES] = "moves", [ORDER_PRESSURE] = "pressure",
    };
    char line[160];

    snprintf(line, sizeof(line), "%d-%d of %d by %s%s   sort: n l s o m p  reverse: r  quit: q",
             view->first_row + 1, view->first_row + view->page_rows, count, orders[view->order],
             view->reverse ? ", reversed" : "");
    put(LINES - 1, 0, A_NORMAL, line);
}

void screen_draw(const struct status *status, struct view *view)
{
    int count = (int)status->tenant_count + 1;
    AUTO_FREE const struct tenant_status **rows =
        calloc((size_t)count, sizeof(const struct tenant_status *));
    struct layout layout = plan_layout(status);

    if (!rows)
        return;
    for (int i = 0; i < count; i++)
        rows[i] = cell_tenant(status, (size_t)i);
    rows_sort(rows, (size_t)count, view->order, view->reverse);

    erase();
    int y = draw_header(status, view);

    draw_titles(y++, &layout, view->order);
    view->page_rows = clamp(LINES - 1 - y, 0, count);
    view->first_row = clamp(view->first_row, 0, count - view->page_rows);
    for (int i = 0; i < view->page_rows; i++)
        draw_tenant(y + i, &layout, rows[view->first_row + i]);
    if (y < LINES)
        draw_footer(view, count);
    refresh();
}
