/* tuners.h - the tuners that RTL-SDRs are built with, and what each makes of a gain. */
#ifndef TUNERS_H
#define TUNERS_H

#include "../fake-air/settings.h"

enum { E4000 = 1, FC0012, FC0013, FC2580, R820T, R828D };

typedef struct {
    const char *name;
    int type;
    span_t range;
    int n_gains;
    const int *gains; /* in tenths of a dB */
} tuner_t;

static const int E4000_GAINS[] = {-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420};
static const int FC0012_GAINS[] = {-99, -40, 71, 179, 192};
static const int FC0013_GAINS[] = {-99, -73, -65, -63, -60, -58, -54, 58,  61,  63,  65, 67,
                                   68,  70,  71,  179, 181, 182, 184, 186, 188, 191, 197};
static const int FC2580_GAINS[] = {0};
static const int R82XX_GAINS[] = {0,   9,   14,  27,  37,  77,  87,  125, 144, 157, 166, 197, 207, 229, 254,
                                  280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496};

#define GAINS(list) sizeof list / sizeof list[0], list
static const tuner_t TUNERS[] = {
    {"E4000", E4000, {52e6, 2200e6}, GAINS(E4000_GAINS)},    {"FC0012", FC0012, {22e6, 949e6}, GAINS(FC0012_GAINS)},
    {"FC0013", FC0013, {22e6, 1100e6}, GAINS(FC0013_GAINS)}, {"FC2580", FC2580, {146e6, 924e6}, GAINS(FC2580_GAINS)},
    {"R820T", R820T, {24e6, 1766e6}, GAINS(R82XX_GAINS)},    {"R828D", R828D, {24e6, 1766e6}, GAINS(R82XX_GAINS)},
};

static const tuner_t *find_tuner(const char *name)
{
    for (size_t i = 0; i < sizeof TUNERS / sizeof TUNERS[0]; i++)
        if (!strcmp(TUNERS[i].name, name))
            return &TUNERS[i];
    bad_setting("TUNER");
}

/* Changes `tenths` to the gain that the tuner takes for it. False if it refuses. */
static bool take_gain(const tuner_t *tuner, int *tenths)
{
    int step = 0, top = tuner->n_gains - 1;
    while (step < top && tuner->gains[step] < *tenths)
        step++;
    bool is_exact = tuner->gains[step] == *tenths;
    *tenths = tuner->gains[tuner->type == FC0012 && !is_exact ? top : step];
    return is_exact || tuner->type != E4000;
}

#endif
