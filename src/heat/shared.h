/*
 * Pages that several entries may map. Each counts once, and as touched if any of its entries was,
 * so a pass only notes them, and counts them at its end.
 */
#pragma once

#include "heat/tally.h"

/* As tally_page() and glimpse_page(). A folio must be given whole. */
bool shared_note_page(struct tally *tally, struct history *history, struct sighting page);
void shared_note_glimpse(struct tally *tally, struct history *history, struct sighting page,
                         unsigned round);

/* When the pass has been through every process. */
void shared_count(struct tally *tally, struct history *history);
