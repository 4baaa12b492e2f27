/* What can be seen of DAB without synchronisation. Both look only at the middle of the band. */
#ifndef DABWARN_GUARD_H
#define DABWARN_GUARD_H

#include "samples.h"

#define ENVELOPE_BIN 32 /* samples */

typedef struct {
    double strength; /* in standard deviations of what noise would give */
    double carriers; /* the frequency offset, from -0.5 to 0.5 of the carrier spacing */
} guard_result;

/* The correlation between guard intervals and the ends of their symbols. It shows DAB well below
 * the level at which DAB decodes. It uses an even number of symbols and USEFUL + 2 samples more. */
guard_result guard_correlation(raw_iq raw);

/* The power in each of `bins` bins. Reads ENVELOPE_BIN * bins + 2 samples. */
void power_envelope(raw_iq raw, float *out, size_t bins);

#endif
