/* Transmission mode I (EN 300 401 clause 14), and what its kernels share. */
#ifndef DABWARN_MODE_I_H
#define DABWARN_MODE_I_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define USEFUL 2048
#define GUARD 504
#define SYMBOL (USEFUL + GUARD)
#define CARRIERS 1536 /* stored from -EDGE to EDGE, without 0 */
#define EDGE (CARRIERS / 2)

/* The loops are plain C that compilers vectorise. Where the loader can choose between builds of a
 * function, x86-64 gets one for AVX2 as well, with fused multiply-add if the compiler can ask for
 * both. INLINE puts a function's helpers into each build. */
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif
#define INLINE static inline __attribute__((always_inline))

typedef struct { float re, im; } cfloat;

/* A complex value for each carrier. The parts are kept apart, as vector instructions need them. */
typedef struct { float re[CARRIERS], im[CARRIERS]; } per_carrier;

INLINE cfloat carrier(const per_carrier *values, int i)
{
    return (cfloat){values->re[i], values->im[i]};
}

INLINE cfloat times(cfloat a, cfloat b)
{
    return (cfloat){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

INLINE cfloat times_conjugate(cfloat a, cfloat b)
{
    return (cfloat){a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}

INLINE float power_of(cfloat a)
{
    return a.re * a.re + a.im * a.im;
}

INLINE float least(float a, float b)
{
    return a < b ? a : b; /* b, if a is NaN */
}

INLINE float mean_below(const float *values, int count, float limit)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < count; i++)
        sum += least(values[i], limit);
    return sum / (float)count;
}

INLINE cfloat phasor(double cycles)
{
    return (cfloat){(float)cos(2 * M_PI * cycles), (float)sin(2 * M_PI * cycles)};
}

/* The first `count` values of an oscillator that starts at 1 and turns by `step`. */
INLINE void oscillate(cfloat step, int count, float *re, float *im)
{
    cfloat turn = {1, 0};
    for (int i = 0; i < count; i++, turn = times(turn, step)) {
        re[i] = turn.re;
        im[i] = turn.im;
    }
}

#endif
