/* All that is done with the first five symbols of a transmission frame, but for Viterbi. */
#ifndef DABWARN_HEAD_H
#define DABWARN_HEAD_H

#include "samples.h"

#define FIC_SYMBOLS 3
#define FIC_BITS (FIC_SYMBOLS * 2 * CARRIERS)

/* The samples that it needs, before and from the phase reference's expected window. They leave
 * room for the window to move, and for four guard intervals to be correlated. */
#define HEAD_BEFORE (2 * SYMBOL)
#define HEAD_AFTER ((FIC_SYMBOLS + 1) * SYMBOL + USEFUL - GUARD + 2)

typedef struct {
    int overlap;   /* as for symbol_spectra */
    double cycles; /* likewise */
    cfloat dc;     /* likewise; it is measured afresh in each frame */
    double clock;  /* the clock error, or NaN if it is not yet known */
} frame_sync;

typedef struct {
    int seen;        /* whether there was a phase reference; if not, there are no soft bits */
    int shift;       /* how far the window has moved */
    frame_sync sync; /* for this frame */
    double excess;   /* by how much the FIC's symbols say that `sync.clock` is too large */
    float noise;     /* power on a carrier of the null symbol */
    float total;     /* and of the phase reference */
} head_result;

/* Measure the frame that follows `frames` others, and write its `twist` and its FIC's soft bits.
 * `echoes` and `spurs` are as in sync.h. */
head_result frame_head(raw_iq raw, unsigned frames, frame_sync sync, const per_carrier *reference,
                       float *echoes, float *spurs, per_carrier *twist, int8_t *soft);

#endif
