/* How a block's values lie in the range of an 8-bit converter, for the gain control. */
#ifndef DABWARN_LEVEL_H
#define DABWARN_LEVEL_H

#include "samples.h"

typedef struct {
    double clipped; /* the share of values at either end of the range */
    double width;   /* in steps, of all but the share `tail` at each side */
} spread;

/* From about 2,000 of the values. Floats clip at 1. `raw` has a sample, and 0 < `tail` < 1. */
spread spread_of(raw_iq raw, double tail);

#endif
