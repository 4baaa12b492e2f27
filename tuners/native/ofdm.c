#include "ofdm.h"

#include <math.h>
#include <stdlib.h>

#define EDGE (CARRIERS / 2)
#define LARGEST_SAMPLE 1e6f
#define SOFT_GAIN 5.0f /* a carrier 15 dB above the noise saturates; noise alone still shows */
#define RUN 64         /* samples that share one step of the oscillator */

static uint16_t carrier_of[CARRIERS]; /* frequency interleaving, clause 14.6.1 */

void ofdm_init(void)
{
    for (int i = 0, n = 0, pi = 0; i < USEFUL; i++, pi = (13 * pi + 511) % USEFUL) {
        int k = pi - USEFUL / 2;
        if (k && abs(k) <= EDGE)
            carrier_of[n++] = (uint16_t)(k + EDGE - (k > 0));
    }
}

static inline cfloat times(cfloat a, cfloat b)
{
    return (cfloat){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static inline cfloat times_conjugate(cfloat a, cfloat b)
{
    return (cfloat){a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}

static cfloat phasor(double cycles)
{
    return (cfloat){(float)cos(2 * M_PI * cycles), (float)sin(2 * M_PI * cycles)};
}

VECTORISED void ofdm_convert(const void *raw, enum sample_format format, cfloat *out, size_t count)
{
    enum { WIDE = 32 }; /* even, so that each partial sum holds only I or only Q */
    float *values = (float *)out, sums[WIDE] = {0};
    size_t length = 2 * count, whole = length - length % WIDE;

    if (format == FORMAT_U8) {
        for (size_t i = 0; i < length; i++)
            values[i] = (float)(((const uint8_t *)raw)[i] - 128);
    } else if (format == FORMAT_S16) {
        for (size_t i = 0; i < length; i++)
            values[i] = ((const int16_t *)raw)[i];
    } else {
        for (size_t i = 0; i < length; i++) {
            float value = ((const float *)raw)[i];
            values[i] = fabsf(value) < LARGEST_SAMPLE ? value : 0; /* false for NaN too */
        }
    }
    if (!whole)
        return;
    for (size_t i = 0; i < whole; i += WIDE)
        for (size_t j = 0; j < WIDE; j++)
            sums[j] += values[i + j];
    cfloat mean = {0, 0};
    for (int j = 0; j < WIDE; j += 2) {
        mean.re += sums[j] / (float)(whole / 2);
        mean.im += sums[j + 1] / (float)(whole / 2);
    }
    for (size_t i = 0; i < count; i++) {
        out[i].re -= mean.re;
        out[i].im -= mean.im;
    }
}

VECTORISED int ofdm_survey(const cfloat *x, size_t bins, float *power, cfloat *lagged)
{
    enum { PER_BIN = BIN / 2, LAG = USEFUL / 2 };
    size_t count = bins * PER_BIN;
    float *restrict re = malloc((2 * count + 1) * sizeof *re);
    if (!re)
        return 0;
    float *restrict im = re + count;

    /* 1 3 3 1 at half the rate: the next block, from 944 kHz on, is down by 54 dB. */
    for (size_t i = 0; i < count; i++) {
        const cfloat *at = x + 2 * i;
        re[i] = at[0].re + at[3].re + 3 * (at[1].re + at[2].re);
        im[i] = at[0].im + at[3].im + 3 * (at[1].im + at[2].im);
    }
    for (size_t bin = 0; bin < bins; bin++) {
        float sum = 0;
        for (size_t j = 0, i = bin * PER_BIN; j < PER_BIN; j++, i++)
            sum += re[i] * re[i] + im[i] * im[i];
        power[bin] = sum;
    }
    for (size_t bin = 0; bin + USEFUL / BIN < bins; bin++) {
        cfloat sum = {0, 0};
        for (size_t j = 0, i = bin * PER_BIN; j < PER_BIN; j++, i++) {
            sum.re += re[i + LAG] * re[i] + im[i + LAG] * im[i];
            sum.im += im[i + LAG] * re[i] - re[i + LAG] * im[i];
        }
        lagged[bin] = sum;
    }
    free(re);
    return 1;
}

VECTORISED void ofdm_spectra(const cfloat *x, size_t symbols, size_t overlap, double cycles,
                             cfloat *out)
{
    /* The window always starts at index GUARD, which keeps it aligned. */
    _Alignas(32) float re[SYMBOL], im[SYMBOL], run_re[RUN], run_im[RUN];
    const int early = (int)overlap;
    const cfloat step = phasor(-cycles), leap = phasor(-cycles * RUN);

    cfloat turn = {1, 0};
    for (int i = 0; i < RUN; i++, turn = times(turn, step)) {
        run_re[i] = turn.re;
        run_im[i] = turn.im;
    }
    for (size_t symbol = 0; symbol < symbols; symbol++, x += SYMBOL, out += CARRIERS) {
        turn = phasor(-cycles * (double)(symbol * SYMBOL));
        for (int at = 0; at < early + USEFUL; at += RUN, turn = times(turn, leap)) {
            int length = early + USEFUL - at < RUN ? early + USEFUL - at : RUN;
            float *to_re = re + GUARD - early + at, *to_im = im + GUARD - early + at;
            const cfloat *from = x + at;
#pragma omp simd
            for (int i = 0; i < length; i++) {
                float w_re = turn.re * run_re[i] - turn.im * run_im[i];
                float w_im = turn.re * run_im[i] + turn.im * run_re[i];
                to_re[i] = from[i].re * w_re - from[i].im * w_im;
                to_im[i] = from[i].re * w_im + from[i].im * w_re;
            }
        }
        /* What echoes leave of the guard interval repeats the signal but not the noise. */
        for (int i = GUARD - early; i < GUARD; i++) {
            float share = (float)(i - GUARD + early + 1) / (float)(early + 1);
            re[i + USEFUL] += share * (re[i] - re[i + USEFUL]);
            im[i + USEFUL] += share * (im[i] - im[i + USEFUL]);
        }
        fft(re + GUARD, im + GUARD);
        for (int i = 0; i < EDGE; i++)
            out[i] = (cfloat){re[SYMBOL - EDGE + i], im[SYMBOL - EDGE + i]};
        for (int i = 0; i < EDGE; i++)
            out[EDGE + i] = (cfloat){re[GUARD + 1 + i], im[GUARD + 1 + i]};
    }
}

VECTORISED void ofdm_delay_profile(const cfloat *response, float *power)
{
    _Alignas(32) float re[USEFUL] = {0}, im[USEFUL] = {0};

    /* Conjugating turns the transform round; a shift in frequency leaves the power alone. */
    for (int i = 0; i < EDGE; i++) {
        re[i] = response[i].re;
        im[i] = -response[i].im;
        re[EDGE + 1 + i] = response[EDGE + i].re;
        im[EDGE + 1 + i] = -response[EDGE + i].im;
    }
    fft(re, im);
    for (int i = 0; i < USEFUL; i++)
        power[i] = re[i] * re[i] + im[i] * im[i];
}

static inline int8_t quantise(float value)
{
    value = value < 127 ? value : 127; /* catches NaN too */
    value = value > -127 ? value : -127;
    return (int8_t)(int)(value + copysignf(0.5f, value));
}

VECTORISED float ofdm_soft_bits(const cfloat *before, const cfloat *symbol, const cfloat *twist,
                                float noise, int8_t *out)
{
    _Alignas(32) float re[CARRIERS], im[CARRIERS];
    _Alignas(32) int8_t first[CARRIERS], second[CARRIERS];
    float strength = 0, scatter = 0, slope = 0;

    for (int i = 0; i < CARRIERS; i++) {
        cfloat d = times(times_conjugate(symbol[i], before[i]), twist[i]);
        re[i] = d.re;
        im[i] = d.im;
    }
#pragma omp simd reduction(+ : strength, scatter, slope)
    for (int i = 0; i < CARRIERS; i++) {
        /* The parts along and across the nearest constellation point, both times root 2. */
        float across = im[i] * copysignf(1, re[i]) - re[i] * copysignf(1, im[i]);
        strength += fabsf(re[i]) + fabsf(im[i]);
        scatter += across * across;
        slope += across * (float)(i - EDGE);
    }

    /* The product already grows with the carrier's strength. Dividing by the noise makes it a
     * likelihood that compares across time; the scatter tells of bursts that `noise` missed. */
    int usable = strength > 0 && scatter < INFINITY;
    float gain = usable ? SOFT_GAIN / fmaxf(noise, (float)M_SQRT1_2 * scatter / strength) : 0;
    for (int i = 0; i < CARRIERS; i++) {
        first[i] = quantise(re[i] * gain);
        second[i] = quantise(im[i] * gain);
    }
    for (int n = 0; n < CARRIERS; n++) {
        out[n] = first[carrier_of[n]];
        out[CARRIERS + n] = second[carrier_of[n]];
    }
    return usable ? 3 * slope / (EDGE * strength) : 0;
}
