#include "symbols.h"

#include <stdlib.h>

#include "fft.h"

#define SOFT_GAIN 5.0f /* a carrier 15 dB above the noise saturates; noise alone still shows */
#define RUN 64         /* samples that share one step of the oscillator */

static uint16_t carrier_of[CARRIERS]; /* frequency interleaving, clause 14.6.1 */

void symbols_init(void)
{
    for (int i = 0, n = 0, pi = 0; i < USEFUL; i++, pi = (13 * pi + 511) % USEFUL) {
        int k = pi - USEFUL / 2;
        if (k && abs(k) <= EDGE)
            carrier_of[n++] = (uint16_t)(k + EDGE - (k > 0));
    }
}

VECTORISED void symbol_spectra(raw_iq raw, size_t symbols, int overlap, double cycles, cfloat dc,
                               per_carrier *out)
{
    enum { START = 8 * RUN, END = START + USEFUL }; /* of the window, with room for any overlap */
    _Alignas(32) float re[END], im[END], run_re[RUN], run_im[RUN];
    const cfloat step = phasor(-cycles), leap = phasor(-cycles * RUN);
    const int first = START - overlap, first_run = first - first % RUN;

    oscillate(step, RUN, run_re, run_im);
    for (int i = first_run; i < first; i++)
        re[i] = im[i] = 0;
    for (size_t symbol = 0; symbol < symbols; symbol++, out++) {
        load(raw, symbol * SYMBOL, overlap + USEFUL, dc, re + first, im + first);
        cfloat turn = phasor(-cycles * (double)(symbol * SYMBOL));
        for (int at = first_run; at < END; at += RUN, turn = times(turn, leap))
            for (int i = 0; i < RUN; i++) {
                cfloat w = times(turn, (cfloat){run_re[i], run_im[i]});
                cfloat x = times(w, (cfloat){re[at + i], im[at + i]});
                re[at + i] = x.re;
                im[at + i] = x.im;
            }
        /* What echoes leave of the guard interval repeats the signal but not the noise. */
        const float slope = 1 / (float)(overlap + 1);
        for (int i = first; i < START; i++) {
            float share = (float)(i - first + 1) * slope;
            re[i + USEFUL] += share * (re[i] - re[i + USEFUL]);
            im[i + USEFUL] += share * (im[i] - im[i + USEFUL]);
        }
        fft(re + START, im + START);
        for (int i = 0; i < EDGE; i++) {
            out->re[i] = re[END - EDGE + i];
            out->im[i] = im[END - EDGE + i];
            out->re[EDGE + i] = re[START + 1 + i];
            out->im[EDGE + i] = im[START + 1 + i];
        }
    }
}

/* The byte of the nearest whole number within 127 of 0. It works on the float's bits, since
 * compilers turn the plain form into five times as many instructions. */
INLINE uint32_t quantise(float value)
{
    const uint32_t sign = 0x80000000, limit = 0x42fe0000; /* 127.0f */
    union { float value; uint32_t bits; } x = {value};
    const uint32_t size = x.bits & ~sign;
    x.bits = (x.bits & sign) | (size < limit ? size : limit);
    x.value += 0x1.8p23f; /* which leaves no room for a fraction */
    return x.bits & 255;
}

VECTORISED void in_stream_order(const float *re, const float *im, float gain, int8_t *restrict out)
{
    _Alignas(32) uint16_t both[CARRIERS], sorted[CARRIERS]; /* a carrier's two bits move as one */
    for (int i = 0; i < CARRIERS; i++)
        both[i] = (uint16_t)(quantise(re[i] * gain) | quantise(im[i] * gain) << 8);
#pragma GCC unroll 16
    for (int n = 0; n < CARRIERS; n++)
        sorted[n] = both[carrier_of[n]];
    for (int n = 0; n < CARRIERS; n++) {
        out[n] = (int8_t)sorted[n];
        out[CARRIERS + n] = (int8_t)(sorted[n] >> 8);
    }
}

INLINE float symbol_soft_bits(const per_carrier *before, const per_carrier *symbol,
                              const per_carrier *twist, float noise, int8_t *restrict out)
{
    _Alignas(32) float re[CARRIERS], im[CARRIERS];
    float strength = 0, scatter = 0, slope = 0;

#pragma omp simd reduction(+ : strength, scatter, slope)
    for (int i = 0; i < CARRIERS; i++) {
        cfloat step = times_conjugate(carrier(symbol, i), carrier(before, i));
        cfloat d = times(step, carrier(twist, i));
        re[i] = d.re;
        im[i] = d.im;
        /* The parts along and across the nearest constellation point, both times root 2. */
        float across = d.im * copysignf(1, d.re) - d.re * copysignf(1, d.im);
        strength += fabsf(d.re) + fabsf(d.im);
        scatter += across * across;
        slope += across * (float)(i - EDGE);
    }

    /* The product already grows with the carrier's strength. Dividing by the noise makes it a
     * likelihood that compares across time; the scatter tells of bursts that `noise` missed. */
    int usable = strength > 0 && scatter < INFINITY;
    float gain = usable ? SOFT_GAIN / fmaxf(noise, (float)M_SQRT1_2 * scatter / strength) : 0;
    in_stream_order(re, im, gain, out);
    return usable ? 3 * slope / (EDGE * strength) : 0;
}

VECTORISED double soft_bits(const per_carrier *spectra, size_t symbols, const per_carrier *twist,
                            float noise, int8_t *out)
{
    double error = 0;
    for (size_t i = 0; i < symbols; i++, spectra++, out += 2 * CARRIERS)
        error += symbol_soft_bits(spectra, spectra + 1, twist, noise, out);
    return error / (double)symbols;
}
