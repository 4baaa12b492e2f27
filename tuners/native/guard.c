#include "guard.h"

#include <string.h>

/* Lengths after the filter, which halves the rate. */
#define PERIOD (SYMBOL / 2)
#define LAG (USEFUL / 2)
#define SPAN (GUARD / 2)
#define GROUP 29 /* divides PERIOD */

/* 1 3 3 1: the next block, from 944 kHz on, is down by 54 dB. Gives up to PERIOD samples. */
INLINE void low_pass(raw_iq raw, size_t first, int count, cfloat dc, float *restrict re,
                     float *restrict im)
{
    _Alignas(32) float x[SYMBOL + 2], y[SYMBOL + 2];
    load(raw, first, 2 * count + 2, dc, x, y);
    for (size_t i = 0; i < (size_t)count; i++) {
        re[i] = x[2 * i] + x[2 * i + 3] + 3 * (x[2 * i + 1] + x[2 * i + 2]);
        im[i] = y[2 * i] + y[2 * i + 3] + 3 * (y[2 * i + 1] + y[2 * i + 2]);
    }
}

typedef struct { _Alignas(32) float re[PERIOD], im[PERIOD]; } fold;

/* Even and odd symbols differ only by noise: a tone or a guard interval is the same in both. */
static double variance_of_a_span(const fold *even, const fold *odd)
{
    double variance = 0;
    for (int group = 0; group < PERIOD; group += GROUP) {
        double re = 0, im = 0;
        for (int i = group; i < group + GROUP; i++) {
            re += even->re[i] - odd->re[i];
            im += even->im[i] - odd->im[i];
        }
        variance += re * re + im * im;
    }
    return variance * SPAN / PERIOD;
}

static guard_result strongest_span(const fold *sum)
{
    double re = 0, im = 0, best = 0, best_re = 0, best_im = 0;
    /* Less the mean, as a steady tone correlates everywhere alike. */
    for (int i = 0; i < PERIOD; i++) {
        double weight = (i < SPAN) - (double)SPAN / PERIOD;
        re += weight * sum->re[i];
        im += weight * sum->im[i];
    }
    for (int i = 0; i < PERIOD; i++) {
        if (re * re + im * im > best) {
            best = re * re + im * im;
            best_re = re;
            best_im = im;
        }
        int entering = i + SPAN < PERIOD ? i + SPAN : i + SPAN - PERIOD;
        re += sum->re[entering] - sum->re[i];
        im += sum->im[entering] - sum->im[i];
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
        for (int i = 0; i < PERIOD; i++) {
            to->re[i] += re[i + LAG] * re[i] + im[i + LAG] * im[i];
            to->im[i] += im[i + LAG] * re[i] - re[i + LAG] * im[i];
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

VECTORISED void power_envelope(raw_iq raw, float *out, size_t bins)
{
    enum { PER_BIN = ENVELOPE_BIN / 2, AT_ONCE = 64 };
    _Alignas(32) float re[AT_ONCE * PER_BIN], im[AT_ONCE * PER_BIN];
    cfloat dc = dc_offset(raw);

    for (size_t at = 0; at < bins; at += AT_ONCE) {
        int count = bins - at < AT_ONCE ? (int)(bins - at) : AT_ONCE;
        low_pass(raw, at * ENVELOPE_BIN, count * PER_BIN, dc, re, im);
        for (int bin = 0; bin < count; bin++) {
            float sum = 0;
#pragma omp simd reduction(+ : sum)
            for (int i = bin * PER_BIN; i < (bin + 1) * PER_BIN; i++)
                sum += re[i] * re[i] + im[i] * im[i];
            out[at + (size_t)bin] = sum;
        }
    }
}
