/* Metrics are correlations with soft bits, so that a difference of two is twice a soft bit. */
#include "turbo.h"

#include <stdlib.h>
#include <string.h>

#include "code.h"

#define LANES 16 /* carriers, or stretches of code, that are worked on side by side */
#define EACH_LANE _Pragma("omp simd") for (int lane = 0; lane < LANES; lane++)
#ifdef __SANITIZE_ADDRESS__
#define UNROLLED /* with a check at every access, it would take many minutes to compile */
#else
#define UNROLLED _Pragma("GCC unroll 32")
#endif

typedef int16_t lanes[LANES] __attribute__((aligned(32)));

INLINE int16_t larger(int a, int b)
{
    return (int16_t)a > (int16_t)b ? (int16_t)a : (int16_t)b;
}

INLINE int8_t as_soft_bit(int16_t value)
{
    return (int8_t)(value > 127 ? 127 : value < -127 ? -127 : value);
}

/* The metric of so many quarter turns from 1 + j, by the soft bits of the two parts. */
INLINE int16_t quarter(int turns, int re, int im)
{
    return (int16_t)((turns == 0 || turns == 3 ? re : -re) + (turns < 2 ? im : -im));
}

/* Take the four phases of a carrier over one step: forwards if `way` is -1, backwards if 1. */
INLINE void cross_step(lanes *from, int way, const int8_t *hints, const int16_t *arrival,
                       lanes *restrict to)
{
    EACH_LANE {
        int16_t best[4];
        UNROLLED for (int phase = 0; phase < 4; phase++) {
            best[phase] = INT16_MIN;
            UNROLLED for (int by = 0; by < 4; by++)
                best[phase] = larger(best[phase], from[(phase + way * by) & 3][lane]
                                     + quarter(by, hints[lane], hints[CARRIERS + lane]));
            to[phase][lane] = (int16_t)(best[phase] - best[0]
                                        + quarter(phase, arrival[lane], arrival[CARRIERS + lane]));
        }
    }
}

INLINE void judge_step(lanes *before, lanes *after, const int8_t *hints, int8_t *restrict soft)
{
    EACH_LANE {
        int16_t of[4];
        UNROLLED for (int by = 0; by < 4; by++) {
            of[by] = INT16_MIN;
            UNROLLED for (int phase = 0; phase < 4; phase++)
                of[by] = larger(of[by], before[phase][lane] + after[(phase + by) & 3][lane]);
        }
        const int16_t re = hints[lane], im = hints[CARRIERS + lane];
        const int first = larger(of[0] + im, of[3] - im) - larger(of[1] + im, of[2] - im);
        const int second = larger(of[0] + re, of[1] - re) - larger(of[3] + re, of[2] - re);
        soft[lane] = as_soft_bit((int16_t)first / 2);
        soft[CARRIERS + lane] = as_soft_bit((int16_t)second / 2);
    }
}

VECTORISED void phase_steps(const int16_t *carriers, size_t steps, const int8_t *hints,
                            int8_t *soft)
{
    enum { ROW = 2 * CARRIERS };
    lanes before[MOST_STEPS + 1][4], after[MOST_STEPS + 1][4];
    for (size_t at = 0; at < CARRIERS; at += LANES) {
        const int16_t *first = carriers + at, *last = first + steps * ROW;
        UNROLLED for (int phase = 0; phase < 4; phase++)
            EACH_LANE {
                before[0][phase][lane] = quarter(phase, first[lane], first[CARRIERS + lane]);
                after[steps][phase][lane] = quarter(phase, last[lane], last[CARRIERS + lane]);
            }
        for (size_t s = 0; s + 1 < steps; s++)
            cross_step(before[s], -1, hints + s * ROW + at, first + (s + 1) * ROW, before[s + 1]);
        for (size_t s = steps; s--;) {
            judge_step(before[s], after[s + 1], hints + s * ROW + at, soft + s * ROW + at);
            if (s)
                cross_step(after[s + 1], 1, hints + s * ROW + at, first + s * ROW, after[s]);
        }
    }
}

#define PATTERNS (1 << GENERATORS) /* of the bits that one step gives */
#define RUN_IN 32                  /* steps from either side, in which a stretch finds its states */
#define STRETCH 200                /* steps at most, so that their metrics stay in the cache */

typedef struct { lanes of[STATES]; } metrics;
typedef struct { lanes of[GENERATORS]; } step_bits;

/* Of the branches from state j to 2j and from j + 32 to 2j + 1. The other two have its inverse. */
INLINE unsigned pattern_of(unsigned j)
{
    unsigned pattern = 0;
    UNROLLED for (int g = 0; g < GENERATORS; g++)
        pattern |= (unsigned)(code_sign(2 * j, g) < 0) << g;
    return pattern;
}

INLINE void branch_metrics(const step_bits *soft, lanes *restrict branch)
{
    UNROLLED for (int pattern = 0; pattern < PATTERNS; pattern++)
        EACH_LANE {
            int sum = 0;
            UNROLLED for (int g = 0; g < GENERATORS; g++)
                sum += pattern >> g & 1 ? -soft->of[g][lane] : soft->of[g][lane];
            branch[pattern][lane] = (int16_t)sum;
        }
}

/* Both directions take off the metric of state 0, which keeps all within 16 bits. */
INLINE void forwards(const metrics *from, const step_bits *soft, metrics *restrict to)
{
    lanes branch[PATTERNS];
    branch_metrics(soft, branch);
    EACH_LANE UNROLLED for (unsigned j = 0; j < STATES / 2; j++) {
        const int same = branch[pattern_of(j)][lane] - from->of[0][lane];
        const int inverse = branch[pattern_of(j) ^ (PATTERNS - 1)][lane] - from->of[0][lane];
        const int lower = from->of[j][lane], upper = from->of[j + STATES / 2][lane];
        to->of[2 * j][lane] = larger(lower + same, upper + inverse);
        to->of[2 * j + 1][lane] = larger(lower + inverse, upper + same);
    }
}

INLINE void backwards(const metrics *from, const step_bits *soft, metrics *restrict to)
{
    lanes branch[PATTERNS];
    branch_metrics(soft, branch);
    EACH_LANE UNROLLED for (unsigned j = 0; j < STATES / 2; j++) {
        const int same = branch[pattern_of(j)][lane] - from->of[0][lane];
        const int inverse = branch[pattern_of(j) ^ (PATTERNS - 1)][lane] - from->of[0][lane];
        const int even = from->of[2 * j][lane], odd = from->of[2 * j + 1][lane];
        to->of[j][lane] = larger(even + same, odd + inverse);
        to->of[j + STATES / 2][lane] = larger(even + inverse, odd + same);
    }
}

/* All that is known of each of a step's bits, from the best path on which it is 0 and is 1. */
INLINE void judge_bits(const metrics *before, const step_bits *soft, const metrics *after,
                       step_bits *restrict known)
{
    lanes branch[PATTERNS];
    branch_metrics(soft, branch);
    EACH_LANE {
        int16_t best[PATTERNS];
        UNROLLED for (int pattern = 0; pattern < PATTERNS; pattern++)
            best[pattern] = INT16_MIN;
        UNROLLED for (unsigned j = 0; j < STATES / 2; j++) {
            const unsigned same = pattern_of(j), inverse = same ^ (PATTERNS - 1);
            const int lower = before->of[j][lane], upper = before->of[j + STATES / 2][lane];
            const int even = after->of[2 * j][lane], odd = after->of[2 * j + 1][lane];
            best[same] = larger(best[same], larger(lower + even, upper + odd));
            best[inverse] = larger(best[inverse], larger(lower + odd, upper + even));
        }
        UNROLLED for (int g = 0; g < GENERATORS; g++) {
            int16_t zero = INT16_MIN, one = INT16_MIN;
            UNROLLED for (int pattern = 0; pattern < PATTERNS; pattern++) {
                int16_t *side = pattern >> g & 1 ? &one : &zero;
                *side = larger(*side, best[pattern] + branch[pattern][lane]);
            }
            known->of[g][lane] = (int16_t)(zero - one) / 2;
        }
    }
}

typedef struct {
    step_bits soft[RUN_IN + STRETCH + RUN_IN], known[STRETCH];
    metrics before[STRETCH], turn[2];
} stretches;

INLINE void judge_stretches(stretches *work, size_t length)
{
    const step_bits *soft = work->soft + RUN_IN;
    metrics *turn = work->turn;
    memset(turn, 0, 2 * sizeof *turn);
    for (size_t t = 0; t < RUN_IN; t++)
        forwards(&turn[t & 1], work->soft + t, t + 1 < RUN_IN ? &turn[~t & 1] : work->before);
    for (size_t t = 0; t + 1 < length; t++)
        forwards(work->before + t, soft + t, work->before + t + 1);
    memset(turn, 0, 2 * sizeof *turn);
    for (size_t t = length + RUN_IN; t--;) {
        if (t < length)
            judge_bits(work->before + t, soft + t, &turn[t & 1], work->known + t);
        backwards(&turn[t & 1], soft + t, &turn[~t & 1]);
    }
}

VECTORISED int code_hints(const int8_t *soft, size_t count, const uint16_t *places, size_t steps,
                          int8_t *hints)
{
    const size_t rounds = steps / (LANES * STRETCH) + 1, length = steps / (LANES * rounds) + 1;
    stretches *work = aligned_alloc(_Alignof(stretches), sizeof *work);
    if (!work)
        return 0;
    for (size_t first = 0; first < steps; first += LANES * length) {
        memset(work->soft, 0, sizeof work->soft);
        for (size_t lane = 0; lane < LANES; lane++)
            for (size_t t = 0; t < length + 2 * RUN_IN; t++) {
                const size_t step = first + lane * length + t - RUN_IN; /* wraps round below 0 */
                if (step < steps)
                    UNROLLED for (size_t i = 0; i < 4; i++)
                        if (places[4 * step + i] < count)
                            work->soft[t].of[i % GENERATORS][lane] += soft[places[4 * step + i]];
            }
        judge_stretches(work, length);
        for (size_t lane = 0, step = first; lane < LANES; lane++)
            for (size_t t = 0; t < length && step < steps; t++, step++)
                UNROLLED for (size_t i = 0; i < 4; i++) {
                    const size_t at = places[4 * step + i];
                    if (at >= count)
                        continue;
                    /* The max-log rule is too sure of itself, so only three quarters count. */
                    const int news = work->known[t].of[i % GENERATORS][lane] - soft[at];
                    hints[at] = as_soft_bit((int16_t)(news * 3 / 4));
                }
    }
    free(work);
    return 1;
}
