#include "level.h"

#define STEPS 256
#define LOOKED_AT 2048

static unsigned step_of(raw_iq raw, size_t index)
{
    if (raw.width == 1)
        return ((const uint8_t *)raw.values)[index];
    if (raw.width == 2)
        return (unsigned)(((const int16_t *)raw.values)[index] + 32768) >> 8;
    float step = ((const float *)raw.values)[index] * 128 + 128;
    return step > 0 ? (unsigned)least(step, STEPS - 1) : 0; /* and for NaN */
}

/* The place below which so many values lie, if those of each step are spread evenly over it. */
static double place_of(const unsigned *counts, double below)
{
    int step = 0;
    while (step < STEPS - 1 && below >= counts[step])
        below -= counts[step++];
    return step + (counts[step] ? below / counts[step] : 0);
}

spread spread_of(raw_iq raw, double tail)
{
    unsigned counts[STEPS] = {0};
    double total = 0;
    const size_t stride = 2 * raw.count / LOOKED_AT | 1; /* odd, to take both I and Q */

    for (size_t i = 0; i < 2 * raw.count; i += stride, total++)
        counts[step_of(raw, i)]++;
    return (spread){(counts[0] + counts[STEPS - 1]) / total,
                    place_of(counts, (1 - tail) * total) - place_of(counts, tail * total)};
}
