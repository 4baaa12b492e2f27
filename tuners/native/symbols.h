/* From samples to soft bits, once the timing and the frequency are known. */
#ifndef DABWARN_SYMBOLS_H
#define DABWARN_SYMBOLS_H

#include "samples.h"

/* Call it once, first. */
void symbols_init(void);

/* The carriers of `symbols` symbols, after shifting the signal down by `cycles` a sample. The first
 * window starts at sample `overlap`; that many before each window are faded into its end. */
void symbol_spectra(raw_iq raw, size_t symbols, int overlap, double cycles, cfloat *out);

/* Demodulate one symbol against the one before it, with each carrier multiplied by its `twist`,
 * into 2 * CARRIERS soft bits in the order of the bit stream. Returns the phase error that remains
 * at the top carrier, as far as hard decisions show it. */
float symbol_soft_bits(const cfloat *before, const cfloat *symbol, const cfloat *twist, float noise,
                       int8_t *out);

#endif
