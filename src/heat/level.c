#include "heat/level.h"

#include <math.h>

#define ONE (1 << LEVEL_FRACTION_BITS)
/*
 * How many touches the past counts for. The first finds a new hot page in two samples, and an idle
 * one in three. Past the second, the grain of the levels limits the estimate more than the past
 * does.
 */
#define QUICK_WEIGHT 0.5
#define STEADY_WEIGHT 2.5
/* Levels from a window's own. At four touches a window, one more says nothing. */
#define SATURATED 4
/* A touch lifts a page that seemed far slower to half, or a quarter, of a touch a window. */
#define QUICK_LIFT (-2)
#define STEADY_LIFT (-4)

/*
 * The factor by which a look changes the mean of a gamma distribution of shape `weight`, where that
 * mean was `expected` touches in the window.
 */
static double factor_after(double expected, bool touched, double weight)
{
    double spread = 1 + expected / weight;

    return touched ? expm1(-(weight + 1) * log(spread)) / expm1(-weight * log(spread)) : 1 / spread;
}

void level_changes_init(struct level_changes *changes)
{
    for (int steady = 0; steady < 2; steady++)
        for (int touched = 0; touched < 2; touched++)
            for (int above = -HEAT_LEVELS; above < HEAT_LEVELS; above++) {
                double change = 2 * log2(factor_after(exp2(above / 2.0), touched,
                                                      steady ? STEADY_WEIGHT : QUICK_WEIGHT));

                if (touched)
                    change = fmin(change, fmax(SATURATED - above, 0));
                changes->by[steady][touched][above + HEAT_LEVELS] =
                    (int16_t)round(steady ? change * ONE : round(change) * ONE);
            }
}

static int between(int level, int least, int most)
{
    return level < least ? least : level > most ? most : level;
}

static int level_of_window(uint64_t window_us)
{
    double doublings = log2((double)SEC / (double)max_u64(window_us, 1));

    return between(HEAT_HOT + (int)round(2 * doublings), HEAT_LEAST, HEAT_MAX);
}

static void work_out(struct steps *steps, const int16_t (*changes)[2 * HEAT_LEVELS], int window,
                     int lift)
{
    steps->window_level = (unsigned)window;
    for (int touched = 0; touched < 2; touched++)
        for (int level = 0; level < HEAT_LEVELS; level++) {
            int least = touched ? between(lift, HEAT_LEAST, HEAT_MAX) : level != HEAT_UNUSED;

            steps->next[touched][level] =
                (uint16_t)between(level * ONE + changes[touched][level - window + HEAT_LEVELS],
                                  least * ONE, HEAT_MAX * ONE);
        }
}

void steps_for_pass(struct steps *steps, const struct level_changes *changes,
                    const struct pass *pass, enum page_size size)
{
    int window = level_of_window(pass->since_us), lift = HEAT_LEAST;
    int first_lift = between(window + STEADY_LIFT, HEAT_LEAST, HEAT_IDLE);
    bool rested = pass->kind == PASS_PRIME;

    if (rested) {
        lift = first_lift;
    } else if (!pass->steady[size]) {
        /* However far apart a large tenant's samples are, pages in all of them are busy. */
        window = between(window, HEAT_HOT, HEAT_MAX);
        lift = HEAT_TOUCHED;
    }
    work_out(steps, changes->by[rested || pass->steady[size]], window, lift);
    /* It has no past to weigh. It may be a page that compaction has parted from its level. */
    steps->next[true][HEAT_UNUSED] =
        (uint16_t)max_u64(steps->next[true][HEAT_UNUSED], (uint64_t)first_lift * ONE);

    for (unsigned level = 0; level < HEAT_LEVELS; level++) {
        if (pass->first || (pass->age && pass->forgets && (rested || level <= HEAT_IDLE)))
            steps->next[false][level] = HEAT_UNUSED;
        if (pass->first)
            steps->next[true][level] = HEAT_UNUSED;
    }
}

void steps_for_glimpse(struct steps *steps, const struct level_changes *changes,
                       const struct pass *pass, enum page_size size)
{
    int window = level_of_window(pass->window_us[size]);

    work_out(steps, changes->by[pass->steady_glimpses], window,
             window + (pass->steady_glimpses ? STEADY_LIFT : QUICK_LIFT));
}
