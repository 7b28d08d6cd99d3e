/* Gets back the accessed bits that DAMON has taken. It leaves a mark on the folio for each. */
#pragma once

#include "act/sweep.h"

/*
 * Sets them again in the scratch runs: for huge pages, which DAMON meets often, and for others that
 * were in use until now. Returns whether one was hot. DAMON does not flush the TLB, so that page
 * may never set its bit again by itself.
 */
bool damon_mend(struct sweep *sweep);
