/* Keeps a tenant's profile up to date: after each pass, and as its pages move. */
#pragma once

#include "heat/tally.h"

/* Ends a prime or sample pass: completes its outcome, takes in its figures and releases it. */
void profile_update(struct heat_profile *profile, struct tally *tally);

/* Whether a pass's glimpses found the busiest local pages under half as often as they used to. */
bool profile_is_surprised(const struct heat_profile *profile, const struct tally *tally);

void profile_release(struct heat_profile *profile);

/* Counts local memory that no scan has seen as idle. */
void profile_add_idle(struct heat_profile *profile, unsigned node, uint64_t bytes);

/* Books `bytes` of a class as having moved to tier `to`. */
void profile_move(struct heat_profile *profile, unsigned node, enum tier to, unsigned class,
                  uint64_t bytes);

/* The same for pages that have come from another socket. UNLIMITED is all that were promised. */
void profile_follow(struct heat_profile *profile, unsigned node, unsigned class, uint64_t bytes);

/* A search found less than the profile promised, so these slow classes go until the next pass. */
void profile_forget_slow(struct heat_profile *profile, unsigned node, struct classes classes);
