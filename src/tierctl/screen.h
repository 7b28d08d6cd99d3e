/* Draws `tierctl top` with ncurses. */
#pragma once

#include "tierctl/rows.h"

struct view {
    enum row_order order;
    bool reverse;
    int first_row; /* screen_draw() brings it back into range */
    int page_rows; /* set by screen_draw() */
    int error;     /* of the last request: the figures on show are then old ones */
};

/* Takes over the terminal. False where its type is unknown or cannot place a cursor. */
bool screen_open(void);
void screen_close(void);

void screen_draw(const struct status *status, struct view *view);
