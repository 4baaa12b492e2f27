/* Coherent demodulation: the channel, followed from the phase reference through a frame. */
#ifndef DABWARN_CHANNEL_H
#define DABWARN_CHANNEL_H

#include "samples.h"

/* The echoes at each delay, in units of the noise: what each is, by how much it changes from one
 * symbol to the next, and its power lately. */
typedef struct {
    float re[USEFUL], im[USEFUL], change_re[USEFUL], change_im[USEFUL], power[USEFUL];
} channel;

/* Where some symbols lie in their transmission frame. */
typedef struct {
    unsigned first; /* the number of the first; the phase reference is 0 */
    double turned;  /* cycles of the frequency offset from that window to the first's */
    double late;    /* samples by which the first's window is later than the clock error asks */
    double drift;   /* and by which each further one is later still */
} symbols_place;

/* Take the next `symbols` spectra of a frame, which are overwritten. Symbol 0 starts `state`.
 *
 * Writes 2 * CARRIERS soft bits for each, in the order of the bit stream. They tell the signs of
 * the carrier's own real and imaginary part, not of its step from the symbol before. Without data
 * every carrier would stay at 1 + j. Where the channel was lost for a moment they are all out by
 * quarter turns from then on, which does no harm to the steps. */
void follow_channel(per_carrier *spectra, size_t symbols, symbols_place place,
                    const per_carrier *reference, const per_carrier *twist, float noise,
                    channel *state, int8_t *out);

#endif
