#include "guard.h"

#include <stdlib.h>
#include <string.h>

#define ENVELOPE_BIN 32 /* samples */
#define NULL_RATIO 0.7  /* noise never dips so far; a signal at -3 dB does */

/* Lengths after the filter, which halves the rate. */
#define PERIOD (SYMBOL / 2)
#define LAG (USEFUL / 2)
#define SPAN (GUARD / 2)
#define GROUP 29 /* divides PERIOD */

/* Of bytes 0 and 2 of two words: those of the first and last sample, and of the two between. */
INLINE float one_three_three_one(uint32_t outer, uint32_t inner)
{
    uint32_t halves = (outer & 0xff00ff) + 3 * (inner & 0xff00ff);
    return (float)(int32_t)((halves + (halves << 16)) >> 16);
}

/* 1 3 3 1: the next block, from 944 kHz on, is down by 54 dB. Gives up to PERIOD samples. */
INLINE void low_pass(raw_iq raw, size_t first, int count, cfloat dc, float *restrict re,
                     float *restrict im)
{
    if (raw.width == 1) { /* the usual format, and three times as quick in integers */
        const uint8_t *at = (const uint8_t *)raw.values + 2 * first;
        for (size_t i = 0; i < (size_t)count; i++) {
            uint32_t early, inner, late; /* two samples each */
            memcpy(&early, at + 4 * i, sizeof early);
            memcpy(&inner, at + 4 * i + 2, sizeof inner);
            memcpy(&late, at + 4 * i + 4, sizeof late);
            uint32_t outer = (early & 0xffff) | (late & 0xffff0000);
            re[i] = one_three_three_one(outer, inner) - 8 * dc.re;
            im[i] = one_three_three_one(outer >> 8, inner >> 8) - 8 * dc.im;
        }
        return;
    }
    _Alignas(32) float x[SYMBOL + 2], y[SYMBOL + 2];
    load(raw, first, 2 * count + 2, dc, x, y);
    for (size_t i = 0; i < (size_t)count; i++) {
        re[i] = x[2 * i] + x[2 * i + 3] + 3 * (x[2 * i + 1] + x[2 * i + 2]);
        im[i] = y[2 * i] + y[2 * i + 3] + 3 * (y[2 * i + 1] + y[2 * i + 2]);
    }
}

typedef struct { _Alignas(32) float re[PERIOD], im[PERIOD]; } fold;

/* Even and odd symbols differ only by noise: a tone or a guard interval is the same in both. */
INLINE double variance_of_a_span(const fold *even, const fold *odd)
{
    double variance = 0;
    for (int group = 0; group < PERIOD; group += GROUP) {
        float re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
        for (int i = 0; i < GROUP; i++) {
            re += even->re[group + i] - odd->re[group + i];
            im += even->im[group + i] - odd->im[group + i];
        }
        variance += (double)re * re + (double)im * im;
    }
    return variance * SPAN / PERIOD;
}

INLINE guard_result strongest_span(const fold *sum)
{
    enum { STEP = 4, STEPS = PERIOD / STEP, WIDTH = SPAN / STEP };
    _Alignas(32) float step_re[STEPS], step_im[STEPS];
    double re = 0, im = 0, best = 0, best_re = 0, best_im = 0;

    for (int i = 0; i < STEPS; i++) {
        const float *r = sum->re + STEP * i, *m = sum->im + STEP * i;
        step_re[i] = r[0] + r[1] + r[2] + r[3];
        step_im[i] = m[0] + m[1] + m[2] + m[3];
    }
    /* Less the mean, as a steady tone correlates everywhere alike. */
    for (int i = 0; i < STEPS; i++) {
        double weight = (i < WIDTH) - (double)WIDTH / STEPS;
        re += weight * step_re[i];
        im += weight * step_im[i];
    }
    for (int i = 0; i < STEPS; i++) {
        if (re * re + im * im > best) {
            best = re * re + im * im;
            best_re = re;
            best_im = im;
        }
        int entering = i + WIDTH < STEPS ? i + WIDTH : i + WIDTH - STEPS;
        re += step_re[entering] - step_re[i];
        im += step_im[entering] - step_im[i];
    }
    return (guard_result){sqrt(best), atan2(best_im, best_re) / (2 * M_PI)};
}

VECTORISED guard_result guard_correlation(raw_iq raw)
{
    _Alignas(32) float re[LAG + PERIOD], im[LAG + PERIOD];
    fold folds[2] = {0};
    if (raw.count < 2 * SYMBOL + USEFUL + 2)
        return (guard_result){0, 0};
    size_t symbols = (raw.count - USEFUL - 2) / (2 * SYMBOL) * 2;
    cfloat dc = dc_offset(raw);

    low_pass(raw, 0, LAG, dc, re, im);
    for (size_t symbol = 0; symbol < symbols; symbol++) {
        fold *to = &folds[symbol % 2];
        low_pass(raw, USEFUL + symbol * SYMBOL, PERIOD, dc, re + LAG, im + LAG);
        for (int i = 0; i < PERIOD; i++) { /* without +=, each product fuses with its addition */
            to->re[i] = to->re[i] + re[i + LAG] * re[i] + im[i + LAG] * im[i];
            to->im[i] = to->im[i] + im[i + LAG] * re[i] - re[i + LAG] * im[i];
        }
        memcpy(re, re + PERIOD, LAG * sizeof *re);
        memcpy(im, im + PERIOD, LAG * sizeof *im);
    }
    double variance = variance_of_a_span(&folds[0], &folds[1]);
    for (int i = 0; i < PERIOD; i++) {
        folds[0].re[i] += folds[1].re[i];
        folds[0].im[i] += folds[1].im[i];
    }
    guard_result result = strongest_span(&folds[0]);
    result.strength = variance > 0 ? result.strength / sqrt(variance) : 0;
    return result;
}

/* `sums` gets the energy before each of `bins` bins, and then that of all. */
INLINE void running_energy(raw_iq raw, double *sums, size_t bins)
{
    enum { PER_BIN = ENVELOPE_BIN / 2, AT_ONCE = 64 };
    _Alignas(32) float re[AT_ONCE * PER_BIN], im[AT_ONCE * PER_BIN];
    cfloat dc = dc_offset(raw);

    sums[0] = 0;
    for (size_t at = 0; at < bins; at += AT_ONCE) {
        int count = bins - at < AT_ONCE ? (int)(bins - at) : AT_ONCE;
        low_pass(raw, at * ENVELOPE_BIN, count * PER_BIN, dc, re, im);
        for (int i = 0; i < count * PER_BIN; i++)
            re[i] = re[i] * re[i] + im[i] * im[i];
        for (int i = 0; i < count * PER_BIN / 4; i++)
            im[i] = re[4 * i] + re[4 * i + 1] + re[4 * i + 2] + re[4 * i + 3];
        for (int i = 0; i < count; i++)
            re[i] = im[4 * i] + im[4 * i + 1] + im[4 * i + 2] + im[4 * i + 3];
        for (size_t i = 0; i < (size_t)count; i++)
            sums[at + i + 1] = sums[at + i] + re[i];
    }
}

VECTORISED int null_ends(raw_iq raw, int most, size_t *out)
{
    enum { SIDE = NULL_SIDE / ENVELOPE_BIN };
    if (raw.count < 2 * NULL_SIDE + 2)
        return 0;
    size_t bins = (raw.count - 2) / ENVELOPE_BIN, places = bins - 2 * SIDE + 1;
    double *ratio = malloc((bins + 1) * sizeof *ratio), *sums = ratio;
    if (!ratio)
        return -1;
    running_energy(raw, sums, bins);
    for (size_t i = 0; i < places; i++)
        ratio[i] = (sums[i + SIDE] - sums[i] + 1e-30) / (sums[i + 2 * SIDE] - sums[i + SIDE] + 1e-30);

    int found = 0;
    for (; found < most; found++) {
        size_t at = places;
        double lowest = NULL_RATIO;
        for (size_t i = 0; i < places; i++)
            if (ratio[i] < lowest)
                lowest = ratio[at = i];
        if (at == places)
            break;
        out[found] = (at + SIDE) * ENVELOPE_BIN;
        for (size_t i = at < SIDE ? 0 : at - SIDE; i < at + SIDE && i < places; i++)
            ratio[i] = 1;
    }
    free(ratio);
    return found;
}
