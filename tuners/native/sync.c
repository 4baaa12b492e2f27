#include "sync.h"

#include "fft.h"

#define GUARD_BINS (GUARD / ECHO_STEP)
#define EARLY_BINS ((ECHO_BINS - GUARD_BINS) / 2) /* before the window's start; delays are cyclic */

/* A bin of noise has the power of six independent values: 1 in 300,000 reaches 4 times the mean. */
#define ECHO 4.0f
#define FOUND 7.0f
#define NEGLIGIBLE 0.01f /* of the power, at either end, that the window need not allow for */
#define MARGIN 2         /* bins, for the clock's drift through a frame */
#define MEMORY 0.75f     /* from frame to frame: an echo that has faded will be back */
#define SPUR 2.0f        /* times the noise, from which a carrier counts for less */

/* The mean of the noise among values of which a few are far larger. Clipping the noise itself at
 * twice its mean leaves the share `kept`. */
INLINE float floor_of(const float *values, int count, float mean, float kept)
{
    for (int round = 0; round < 6; round++)
        mean = mean_below(values, count, 2 * mean) / kept;
    return mean;
}

/* The steps in phase from carrier to carrier do not depend on where the window lies. */
VECTORISED int carrier_shift(const per_carrier *symbol, const per_carrier *reference)
{
    enum { STEPS = CARRIERS - 1 };
    _Alignas(32) float re[STEPS + 2 * MAX_SHIFT] = {0}, im[STEPS + 2 * MAX_SHIFT] = {0};
    _Alignas(32) float power[CARRIERS], known_re[STEPS], known_im[STEPS];

    for (int i = 0; i < CARRIERS; i++)
        power[i] = power_of(carrier(symbol, i));
    float mean = mean_below(power, CARRIERS, INFINITY) + 1e-30f;
    for (int i = 0; i < STEPS; i++) {
        cfloat step = times_conjugate(carrier(symbol, i + 1), carrier(symbol, i));
        cfloat known = times_conjugate(carrier(reference, i + 1), carrier(reference, i));
        float scale = 1 / (power[i] + power[i + 1] + 2 * mean); /* tames spurs */
        re[MAX_SHIFT + i] = step.re * scale;
        im[MAX_SHIFT + i] = step.im * scale;
        known_re[i] = known.re;
        known_im[i] = known.im;
    }
    int best = 0;
    float most = 0;
    for (int at = 0; at <= 2 * MAX_SHIFT; at++) {
        float sum_re = 0, sum_im = 0;
#pragma omp simd reduction(+ : sum_re, sum_im)
        for (int i = 0; i < STEPS; i++) {
            sum_re += re[at + i] * known_re[i] + im[at + i] * known_im[i];
            sum_im += im[at + i] * known_re[i] - re[at + i] * known_im[i];
        }
        float match = power_of((cfloat){sum_re, sum_im});
        if (match > most) {
            most = match;
            best = at - MAX_SHIFT;
        }
    }
    return best;
}

/* The fourth power of a step from symbol to symbol has no data in it; fit a slope to its phase. */
VECTORISED double clock_error(const per_carrier *spectra, size_t symbols)
{
    enum { WIDTH = 64, GROUPS = CARRIERS / WIDTH, TRIALS = 50 };
    cfloat sums[GROUPS] = {0};
    _Alignas(32) float power[CARRIERS];

    for (int i = 0; i < CARRIERS; i++)
        power[i] = power_of(carrier(spectra, i));
    float scale = 1 / (mean_below(power, CARRIERS, INFINITY) + 1e-30f);
    for (const per_carrier *symbol = spectra + 1; symbol < spectra + symbols; symbol++)
        for (int group = 0; group < GROUPS; group++) {
            float sum_re = 0, sum_im = 0;
#pragma omp simd reduction(+ : sum_re, sum_im)
            for (int i = group * WIDTH; i < (group + 1) * WIDTH; i++) {
                cfloat step = times_conjugate(carrier(symbol, i), carrier(symbol - 1, i));
                step = (cfloat){step.re * scale, step.im * scale};
                float size = sqrtf(power_of(step)) + 1e-9f;
                step = (cfloat){step.re / size, step.im / size};
                step = times(times(step, step), times(step, step));
                sum_re += step.re * least(size, 2);
                sum_im += step.im * least(size, 2);
            }
            sums[group].re += sum_re;
            sums[group].im += sum_im;
        }
    double best = 0;
    float most = 0;
    for (int trial = -TRIALS; trial <= TRIALS; trial++) {
        double error = MAX_CLOCK_ERROR * trial / TRIALS;
        cfloat step = phasor(4 * error * WIDTH * SYMBOL / USEFUL), fit = {0, 0};
        for (int group = GROUPS - 1; group >= 0; group--) {
            fit = times(fit, step);
            fit = (cfloat){fit.re + sums[group].re, fit.im + sums[group].im};
        }
        if (power_of(fit) > most) {
            most = power_of(fit);
            best = error;
        }
    }
    return best;
}

INLINE void delay_profile(const per_carrier *symbol, const per_carrier *reference, float *profile)
{
    _Alignas(32) float re[USEFUL] = {0}, im[USEFUL] = {0};

    /* Conjugating turns the transform round; a shift in frequency leaves the power alone. */
    for (int i = 0; i < EDGE; i++) {
        cfloat low = times_conjugate(carrier(reference, i), carrier(symbol, i));
        cfloat high = times_conjugate(carrier(reference, EDGE + i), carrier(symbol, EDGE + i));
        re[i] = low.re;
        im[i] = low.im;
        re[EDGE + 1 + i] = high.re;
        im[EDGE + 1 + i] = high.im;
    }
    fft(re, im);
    for (int bin = 0; bin < ECHO_BINS; bin++) {
        float sum = 0;
        for (int i = bin * ECHO_STEP; i < (bin + 1) * ECHO_STEP; i++)
            sum += re[i] * re[i] + im[i] * im[i];
        profile[(bin + EARLY_BINS) % ECHO_BINS] = sum;
    }
}

static window_place window_for(const float *echoes)
{
    float below[ECHO_BINS], total = 0;
    for (int bin = 0; bin < ECHO_BINS; bin++)
        below[bin] = total += echoes[bin];
    int first = 0, last = 0;
    for (int bin = 0; bin < ECHO_BINS - 1; bin++) {
        first += below[bin] < NEGLIGIBLE * total;
        last += below[bin] < (1 - NEGLIGIBLE) * total;
    }
    int spare = GUARD_BINS - (last + 1 - first) - 2 * MARGIN;
    if (spare >= 0)
        return (window_place){1, (first - MARGIN - EARLY_BINS) * ECHO_STEP, spare * ECHO_STEP};

    /* Too long for the guard interval: leave as much power too early as too late. */
    int start = 0;
    while (start + GUARD_BINS < ECHO_BINS && below[start] + below[start + GUARD_BINS] < total)
        start++;
    return (window_place){1, (start - EARLY_BINS) * ECHO_STEP, 0};
}

VECTORISED window_place place_window(const per_carrier *symbol, const per_carrier *reference,
                                     float *echoes)
{
    _Alignas(32) float profile[ECHO_BINS];
    delay_profile(symbol, reference, profile);
    float mean = mean_below(profile, ECHO_BINS, INFINITY), peak = 0;
    for (int bin = 0; bin < ECHO_BINS; bin++)
        peak = profile[bin] > peak ? profile[bin] : peak;
    if (!(mean > 1e-30f && mean < INFINITY && peak >= FOUND * mean))
        return (window_place){0, 0, 0};

    float threshold = ECHO * floor_of(profile, ECHO_BINS, mean, 0.995f);
    for (int bin = 0; bin < ECHO_BINS; bin++)
        profile[bin] = MEMORY * echoes[bin] + (profile[bin] > threshold ? profile[bin] / mean : 0);
    window_place place = window_for(profile);
    for (int bin = 0; bin < ECHO_BINS; bin++) {
        float power = profile[(bin + place.shift / ECHO_STEP + ECHO_BINS) % ECHO_BINS];
        echoes[bin] = power > 1e-6f ? power : 0; /* not down to the slow subnormal numbers */
    }
    return place;
}

VECTORISED carrier_power weigh_carriers(const per_carrier *null, double clock, float *spurs,
                                        per_carrier *twist)
{
    enum { RUN = 32 };
    _Alignas(32) float power[2 * CARRIERS], weight[CARRIERS];
    float *last_null = spurs + CARRIERS;

    for (int i = 0; i < CARRIERS; i++) {
        power[i] = power_of(carrier(null, i));
        power[CARRIERS + i] = power_of(carrier(null + 1, i));
    }
    float noise = floor_of(power, CARRIERS, mean_below(power, CARRIERS, INFINITY), 0.865f);

    /* A spur is in every null symbol, transmitter identification only in every other. */
    float scale = 1 / (noise + 1e-30f);
    for (int i = 0; i < CARRIERS; i++) {
        float now = least(power[i] * scale, 1e4f);
        spurs[i] += 0.25f * (least(now, last_null[i]) + 1e-6f - spurs[i]);
        last_null[i] = now;
        weight[i] = least(SPUR / spurs[i], 1);
    }

    /* A clock error slides the window along the symbols, which turns each carrier by its index. */
    const double cycles = clock * SYMBOL / USEFUL;
    const cfloat step = phasor(cycles), leap = phasor(cycles * RUN);
    float run_re[RUN], run_im[RUN];
    oscillate(step, RUN, run_re, run_im);
    cfloat turn = phasor(-cycles * (EDGE - 0.5));
    for (int at = 0; at < CARRIERS; at += RUN, turn = times(turn, leap))
        for (int i = 0; i < RUN; i++) {
            cfloat w = times(turn, (cfloat){run_re[i], run_im[i]});
            twist->re[at + i] = w.re * weight[at + i];
            twist->im[at + i] = w.im * weight[at + i];
        }
    return (carrier_power){noise, mean_below(power + CARRIERS, CARRIERS, INFINITY)};
}
