/* The sample-rate loops of a mode I receiver (EN 300 401 clause 14). */
#ifndef DABWARN_OFDM_H
#define DABWARN_OFDM_H

#include <stddef.h>
#include <stdint.h>

#define USEFUL 2048
#define GUARD 504
#define SYMBOL (USEFUL + GUARD)
#define CARRIERS 1536
#define BIN 8 /* samples that ofdm_survey() sums; every length in a frame is a multiple */

/* The loops are plain C that compilers vectorise. Where the loader can choose between builds of a
 * function, x86-64 gets one for AVX2 as well. */
#if defined(__x86_64__) && defined(__GLIBC__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

typedef struct { float re, im; } cfloat;

enum sample_format { FORMAT_U8, FORMAT_S16, FORMAT_F32 };

/* Call both once, before anything else. */
void fft_init(void);
void ofdm_init(void);

/* The forward transform of USEFUL points, in place and not scaled. */
void fft(float *re, float *im);

/* Convert `count` samples and take out their mean. Floats that cannot be signal become 0. */
void ofdm_convert(const void *raw, enum sample_format format, cfloat *out, size_t count);

/* For each bin of the low-passed signal, its power, and (for all but the last USEFUL / BIN bins)
 * its correlation with the signal USEFUL later. Reads BIN * bins + 2 samples. Returns 0 when out
 * of memory. */
int ofdm_survey(const cfloat *x, size_t bins, float *power, cfloat *lagged);

/* The carriers -768 to 768, without 0, of `symbols` symbols, after shifting the signal down by
 * `cycles` a sample. The first window starts at x[overlap]; the `overlap` samples before each
 * window are faded into its end. */
void ofdm_spectra(const cfloat *x, size_t symbols, size_t overlap, double cycles, cfloat *out);

/* The power at each of USEFUL delays of the channel whose response on the carriers is given. */
void ofdm_delay_profile(const cfloat *response, float *power);

/* Demodulate one symbol against the one before it, with each carrier multiplied by its `twist`,
 * into 2 * CARRIERS soft bits in the order of the bit stream. Returns the phase error that remains
 * at carrier 768, as far as hard decisions show it. */
float ofdm_soft_bits(const cfloat *before, const cfloat *symbol, const cfloat *twist, float noise,
                     int8_t *out);

#endif
