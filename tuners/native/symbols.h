/* From samples to soft bits, once the timing and the frequency are known. */
#ifndef DABWARN_SYMBOLS_H
#define DABWARN_SYMBOLS_H

#include "samples.h"

/* Call it once, first. */
void symbols_init(void);

/* The carriers of `symbols` symbols, less `dc` and shifted down by `cycles` a sample. The first
 * window starts at sample `overlap`; that many before each window are faded into its end. */
void symbol_spectra(raw_iq raw, size_t symbols, int overlap, double cycles, cfloat dc,
                    per_carrier *out);

/* The two parts of each carrier, times `gain`, as soft bits in the order of the bit stream. */
void in_stream_order(const float *re, const float *im, float gain, int8_t *restrict out);

/* Demodulate the `symbols` spectra that follow the first, each against the one before it and with
 * each carrier multiplied by its `twist`, into 2 * CARRIERS soft bits each in the order of the bit
 * stream. Returns the phase error that remains at the top carrier, as hard decisions show it. */
double soft_bits(const per_carrier *spectra, size_t symbols, const per_carrier *twist, float noise,
                 int8_t *out);

#endif
