/* A 2048-point FFT as 8 x 256: after the first pass, eight short ones run side by side.
 * numpy's takes longer to set up, on every call, than this takes for a CIF's symbols. */
#include "fft.h"

#include <string.h>

#include "mode_i.h"

#define LANES 8
#define SHORT (USEFUL / LANES)

typedef struct { float re[LANES], im[LANES]; } __attribute__((aligned(64))) row; /* a cache line */

static row between[SHORT / LANES][LANES]; /* the factors after the first pass */
static cfloat root[SHORT];

void fft_init(void)
{
    for (int n = 0; n < SHORT; n++) {
        root[n] = phasor(-(double)n / SHORT);
        for (int k = 0; k < LANES; k++) {
            cfloat w = phasor(-(double)(n * k) / USEFUL);
            between[n / LANES][k].re[n % LANES] = w.re;
            between[n / LANES][k].im[n % LANES] = w.im;
        }
    }
}

INLINE void butterfly(cfloat *a, cfloat *b)
{
    cfloat sum = {a->re + b->re, a->im + b->im};
    *b = (cfloat){a->re - b->re, a->im - b->im};
    *a = sum;
}

INLINE cfloat times_minus_j(cfloat a)
{
    return (cfloat){a.im, -a.re};
}

/* The four results go to every `step`th place. */
INLINE void dft_4(cfloat a, cfloat b, cfloat c, cfloat d, cfloat *out, int step)
{
    butterfly(&a, &c);
    butterfly(&b, &d);
    d = times_minus_j(d);
    butterfly(&a, &b);
    butterfly(&c, &d);
    out[0] = a;
    out[step] = c;
    out[2 * step] = b;
    out[3 * step] = d;
}

INLINE void dft_8(cfloat *x, cfloat *out)
{
    const float h = (float)M_SQRT1_2;
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++)
        butterfly(&x[i], &x[i + 4]);
    dft_4(x[0], x[1], x[2], x[3], out, 2);
    dft_4(x[4], (cfloat){h * (x[5].re + x[5].im), h * (x[5].im - x[5].re)}, times_minus_j(x[6]),
          (cfloat){h * (x[7].im - x[7].re), -h * (x[7].re + x[7].im)}, out + 1, 2);
}

typedef float four __attribute__((vector_size(16), aligned(4), may_alias));
typedef int32_t four_places __attribute__((vector_size(16)));

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (four_places){__VA_ARGS__})
#endif

/* Transposes 4 x 4 values, in rows of the type `row`. */
INLINE void transpose(const float *from, float *to)
{
    enum { STEP = sizeof(row) / sizeof(four) };
    const four *in = (const four *)from;
    four *out = (four *)to;
    four a = SHUFFLE(in[0], in[STEP], 0, 4, 1, 5), b = SHUFFLE(in[0], in[STEP], 2, 6, 3, 7);
    four c = SHUFFLE(in[2 * STEP], in[3 * STEP], 0, 4, 1, 5);
    four d = SHUFFLE(in[2 * STEP], in[3 * STEP], 2, 6, 3, 7);
    out[0] = SHUFFLE(a, c, 0, 1, 4, 5);
    out[STEP] = SHUFFLE(a, c, 2, 3, 6, 7);
    out[2 * STEP] = SHUFFLE(b, d, 0, 1, 4, 5);
    out[3 * STEP] = SHUFFLE(b, d, 2, 3, 6, 7);
}

/* Lane k of `out` gets the sequence whose FFT is bins k, k + 8, k + 16 and so on. */
INLINE void first_pass(const float *restrict re, const float *restrict im, row *restrict out)
{
    for (int n = 0; n < SHORT; n += LANES) {
        const row *w = between[n / LANES];
        row square[LANES];
#pragma GCC ivdep
        for (int i = 0; i < LANES; i++) {
            cfloat x[8], y[8];
#pragma GCC unroll 8
            for (int k = 0; k < 8; k++)
                x[k] = (cfloat){re[k * SHORT + n + i], im[k * SHORT + n + i]};
            dft_8(x, y);
#pragma GCC unroll 8
            for (int k = 0; k < 8; k++) {
                cfloat z = k ? times(y[k], (cfloat){w[k].re[i], w[k].im[i]}) : y[0];
                square[k].re[i] = z.re;
                square[k].im[i] = z.im;
            }
        }
        for (int k = 0; k < LANES; k += 4)
            for (int i = 0; i < LANES; i += 4) {
                transpose(&square[k].re[i], &out[n + i].re[k]);
                transpose(&square[k].im[i], &out[n + i].im[k]);
            }
    }
}

/* Splits each run of `length` rows into four runs, by decimation in frequency. */
INLINE void middle_pass(row *rows, int length)
{
    const int quarter = length / 4;
    for (int n = 0; n < quarter; n++) {
        const int step = n * (SHORT / length);
        const cfloat w[4] = {{1, 0}, root[step], root[2 * step], root[3 * step]};
        for (row *at = rows + n; at < rows + SHORT; at += length)
#pragma GCC ivdep
            for (int i = 0; i < LANES; i++) {
                cfloat x[4], y[4];
#pragma GCC unroll 4
                for (int k = 0; k < 4; k++)
                    x[k] = (cfloat){at[k * quarter].re[i], at[k * quarter].im[i]};
                dft_4(x[0], x[1], x[2], x[3], y, 1);
#pragma GCC unroll 4
                for (int k = 0; k < 4; k++) {
                    cfloat z = k ? times(y[k], w[k]) : y[0];
                    at[k * quarter].re[i] = z.re;
                    at[k * quarter].im[i] = z.im;
                }
            }
    }
}

/* Runs of four rows are left. A run's number, with its base-4 digits reversed, is its first bin. */
INLINE void last_pass(const row *restrict rows, float *restrict re, float *restrict im)
{
    for (int bin = 0; bin < SHORT / 4; bin++) {
        const row *at = rows + 4 * ((bin & 3) << 4 | (bin & 12) | bin >> 4);
#pragma GCC ivdep
        for (int i = 0; i < LANES; i++) {
            cfloat x[4], y[4];
#pragma GCC unroll 4
            for (int k = 0; k < 4; k++)
                x[k] = (cfloat){at[k].re[i], at[k].im[i]};
            dft_4(x[0], x[1], x[2], x[3], y, 1);
#pragma GCC unroll 4
            for (int k = 0; k < 4; k++) {
                re[k * USEFUL / 4 + LANES * bin + i] = y[k].re;
                im[k * USEFUL / 4 + LANES * bin + i] = y[k].im;
            }
        }
    }
}

VECTORISED void fft(float *re, float *im)
{
    row rows[SHORT];

    first_pass(re, im, rows);
    middle_pass(rows, SHORT);
    middle_pass(rows, SHORT / 4);
    middle_pass(rows, SHORT / 16);
    last_pass(rows, re, im);
}
