/* What the null, phase reference and FIC symbols tell of the channel. All take carriers. */
#ifndef DABWARN_SYNC_H
#define DABWARN_SYNC_H

#include "mode_i.h"

#define ECHO_STEP 8 /* samples to a bin of the delay profile */
#define ECHO_BINS (USEFUL / ECHO_STEP)
#define MAX_SHIFT 48           /* carriers: 200 ppm at the top of Band III */
#define MAX_CLOCK_ERROR 250e-6 /* samples too many, as a fraction */

/* The turn of the top carrier from one symbol to the next, in radians, for a clock error of 1. */
#define EDGE_RADIANS (2 * M_PI * EDGE * SYMBOL / USEFUL)

/* If `symbol` is a phase reference, by how many carriers it lies too high. Needs no timing. */
int carrier_shift(const per_carrier *symbol, const per_carrier *reference);

/* The clock error, from cold, in `symbols` successive symbols. */
double clock_error(const per_carrier *spectra, size_t symbols);

typedef struct {
    int found;   /* whether the symbol is a phase reference; if not, the rest is 0 */
    int shift;   /* how far to move the FFT window */
    int overlap; /* how much of the guard interval before it is then free of echoes */
} window_place;

/* Add a phase reference symbol to `echoes`, the power at each delay, which starts as ECHO_BINS
 * zeros, and place the window by them. They are then relative to the moved window. */
window_place place_window(const per_carrier *symbol, const per_carrier *reference, float *echoes);

typedef struct { float noise, total; } carrier_power; /* of a null and of the symbol after it */

/* Measure the two symbols, and write the factor for each carrier that undoes the clock error and
 * weighs down spurs. `spurs` starts as 2 * CARRIERS zeros and is kept from frame to frame. */
carrier_power weigh_carriers(const per_carrier *null, double clock, float *spurs,
                             per_carrier *twist);

#endif
