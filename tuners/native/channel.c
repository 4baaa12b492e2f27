/* Each symbol is predicted from the last, its carriers are decided softly, and what is left over
 * corrects the prediction. The correction is made delay by delay: a few echoes account for all
 * 1,536 carriers, so that most of the noise is left out. The constants were found by trial, in
 * fading of 25 and 50 Hz near the lowest SNR that gives sound. */
#include "channel.h"

#include "fft.h"
#include "symbols.h"

#define SOFT_UNIT 4.0f /* a soft bit of this size has odds of e to 1 */

/* Powers are in units of the noise. */
#define FIRST_ECHO 6.0f /* what must show around a delay in the phase reference, to count */
#define NEW_ECHO 8.0f   /* an error beyond this is an echo that was in a fade then */
#define BIRTH 0.1f      /* and so much of the excess is added to its power */
#define MEMORY 0.95f    /* of an echo's power, from symbol to symbol */
#define SPREAD 0.2f     /* of that power, which counts for each neighbour too */
#define HALF_GAIN 30.0f /* an echo of this power takes half of its correction */
#define LEAK 0.3f       /* how fast a far weaker one dies away */

/* A fading echo swings about zero, at the Doppler frequency at most. */
#define PULL 0.04f
#define DAMPING 0.98f

#define CAUTION 0.8f /* in decisions, since the prediction has its own error */
#define WEAK 2.0f    /* a carrier of this power gets half of the PHASE_BOOST */
#define PHASE_BOOST 4.0f

#define TINY 1e-6f /* keeps values that die away clear of the slow subnormal numbers */

typedef struct { _Alignas(32) float re[USEFUL], im[USEFUL]; } per_delay;

/* Both directions keep the power. Exchanging the parts turns the FFT round. */
INLINE void to_delays(const per_carrier *in, per_delay *out)
{
    const float scale = 1 / sqrtf(USEFUL);
    for (int i = EDGE + 1; i < USEFUL - EDGE; i++)
        out->re[i] = out->im[i] = 0;
    out->re[0] = out->im[0] = 0;
    for (int i = 0; i < EDGE; i++) {
        out->re[USEFUL - EDGE + i] = in->re[i] * scale;
        out->im[USEFUL - EDGE + i] = in->im[i] * scale;
        out->re[1 + i] = in->re[EDGE + i] * scale;
        out->im[1 + i] = in->im[EDGE + i] * scale;
    }
    fft(out->im, out->re);
}

INLINE void to_carriers(const channel *state, per_carrier *out)
{
    const float scale = 1 / sqrtf(USEFUL);
    per_delay x;
    memcpy(x.re, state->re, sizeof x.re);
    memcpy(x.im, state->im, sizeof x.im);
    fft(x.re, x.im);
    for (int i = 0; i < EDGE; i++) {
        out->re[i] = x.re[USEFUL - EDGE + i] * scale;
        out->im[i] = x.im[USEFUL - EDGE + i] * scale;
        out->re[EDGE + i] = x.re[1 + i] * scale;
        out->im[EDGE + i] = x.im[1 + i] * scale;
    }
}

/* Undo all that is known: the phase reference, `cycles`, and a window that is `late`. */
INLINE void straighten(per_carrier *restrict y, const per_carrier *reference, double cycles,
                       double late, float scale)
{
    enum { RUN = 32 };
    float run_re[RUN], run_im[RUN];
    const cfloat step = phasor(-late / USEFUL), leap = phasor(-late / USEFUL * RUN);
    cfloat turn = times(phasor(late / USEFUL * EDGE - cycles), (cfloat){scale, 0});
    oscillate(step, RUN, run_re, run_im);
    for (int at = 0; at < CARRIERS; at += RUN, turn = times(turn, leap)) {
        if (at == EDGE)
            turn = times(turn, step); /* there is no carrier 0 */
        for (int i = 0; i < RUN; i++) {
            cfloat x = times_conjugate(carrier(y, at + i), carrier(reference, at + i));
            x = times(x, times(turn, (cfloat){run_re[i], run_im[i]}));
            y->re[at + i] = x.re;
            y->im[at + i] = x.im;
        }
    }
}

/* An echo that lies between two delays shows in both. */
INLINE void spread_out(const float *power, float share, float *restrict out)
{
    out[0] = power[0] + share * (power[USEFUL - 1] + power[1]);
    for (int i = 1; i < USEFUL - 1; i++)
        out[i] = power[i] + share * (power[i - 1] + power[i + 1]);
    out[USEFUL - 1] = power[USEFUL - 1] + share * (power[USEFUL - 2] + power[0]);
}

INLINE void begin(const per_carrier *y, channel *restrict state)
{
    per_delay seen;
    _Alignas(32) float around[USEFUL];
    to_delays(y, &seen);
    for (int i = 0; i < USEFUL; i++)
        state->power[i] = power_of((cfloat){seen.re[i], seen.im[i]});
    spread_out(state->power, 0.5f, around);
    for (int i = 0; i < USEFUL; i++) {
        float above = around[i] - least(around[i], FIRST_ECHO), share = above / (above + 1);
        state->re[i] = seen.re[i] * share;
        state->im[i] = seen.im[i] * share;
        state->power[i] *= share * share;
        state->change_re[i] = state->change_im[i] = 0;
    }
}

INLINE float near_tanh(float x)
{
    x = copysignf(least(fabsf(x), 3), x);
    return x * (27 + x * x) / (27 + 9 * x * x);
}

/* Turns the predicted `h` into its error, as far as soft decisions on `y` show that. */
INLINE void find_error(const per_carrier *y, const float *weight, per_carrier *restrict h)
{
    const float sure = CAUTION * (float)M_SQRT2, half = (float)M_SQRT1_2;
    for (int i = 0; i < CARRIERS; i++) {
        const cfloat u = times_conjugate(carrier(y, i), carrier(h, i));
        const cfloat sent = {half * near_tanh(sure * u.re), half * near_tanh(sure * u.im)};
        const float power = power_of(carrier(h, i)) + TINY, scale = weight[i] / power;
        cfloat error = times_conjugate(u, sent);
        /* Decisions on a weak carrier hide most of an error in phase. */
        error.im *= scale * (1 + PHASE_BOOST * WEAK / (WEAK + power));
        error.re = scale * (error.re - power);
        error = times(error, carrier(h, i));
        h->re[i] = error.re;
        h->im[i] = error.im;
    }
}

INLINE void correct(const per_delay *error, channel *restrict state)
{
    _Alignas(32) float around[USEFUL];
    spread_out(state->power, SPREAD, around);
    for (int i = 0; i < USEFUL; i++) {
        const float gain = around[i] / (around[i] + HALF_GAIN), kept = 1 - LEAK * (1 - gain);
        const cfloat by = {gain * error->re[i], gain * error->im[i]};
        const cfloat now = {kept * state->re[i] + by.re + TINY, kept * state->im[i] + by.im + TINY};
        const float unexplained = power_of((cfloat){error->re[i], error->im[i]});
        state->re[i] = now.re;
        state->im[i] = now.im;
        state->change_re[i] = DAMPING * state->change_re[i] + by.re - PULL * now.re;
        state->change_im[i] = DAMPING * state->change_im[i] + by.im - PULL * now.im;
        state->power[i] = MEMORY * state->power[i] + (1 - MEMORY) * power_of(now)
                          + BIRTH * (unexplained - least(unexplained, NEW_ECHO));
    }
}

INLINE void write_soft_bits(per_carrier *restrict y, const per_carrier *h, const float *weight,
                            int8_t *out)
{
    /* The distance to the nearest point tells of noise that the null symbol did not have. */
    float scatter = 0;
#pragma omp simd reduction(+ : scatter)
    for (int i = 0; i < CARRIERS; i++) {
        const cfloat u = times_conjugate(carrier(y, i), carrier(h, i));
        scatter += weight[i] * (power_of(carrier(y, i)) + power_of(carrier(h, i))
                                - (float)M_SQRT2 * (fabsf(u.re) + fabsf(u.im)));
        y->re[i] = u.re * weight[i];
        y->im[i] = u.im * weight[i];
    }
    const float gain = SOFT_UNIT * 2 * (float)M_SQRT2 / fmaxf(scatter / CARRIERS, 1);
    in_stream_order(y->re, y->im, scatter < INFINITY ? gain : 0, out);
}

VECTORISED void follow_channel(per_carrier *spectra, size_t symbols, symbols_place place,
                               const per_carrier *reference, const per_carrier *twist, float noise,
                               channel *state, int8_t *out)
{
    _Alignas(32) per_carrier h;
    _Alignas(32) float weight[CARRIERS];
    per_delay error;

    for (int i = 0; i < CARRIERS; i++)
        weight[i] = sqrtf(power_of(carrier(twist, i))); /* less than 1 where there is a spur */
    for (size_t n = 0; n < symbols; n++, out += 2 * CARRIERS) {
        const size_t number = place.first + n;
        per_carrier *y = spectra + n;
        /* Every step has an eighth of a turn in it (clause 14.7). */
        const double cycles = place.turned + (number ? (double)(number - 1) / 8 : 0);
        straighten(y, reference, cycles, place.late + (double)n * place.drift, 1 / sqrtf(noise));
        if (!number) {
            begin(y, state);
            memset(out, INT8_MAX, 2 * CARRIERS);
            continue;
        }
        for (int i = 0; i < USEFUL; i++) {
            state->re[i] += state->change_re[i];
            state->im[i] += state->change_im[i];
        }
        to_carriers(state, &h);
        find_error(y, weight, &h);
        to_delays(&h, &error);
        correct(&error, state);
        to_carriers(state, &h);
        write_soft_bits(y, &h, weight, out);
    }
}
