/* A 2048-point FFT as 32 x 64, so that every inner loop runs along a row and vectorises.
 * numpy's takes longer to set up, on every call, than this takes for a CIF's symbols. */
#include "fft.h"

#include <string.h>

#include "mode_i.h"

#define ROWS 32
#define COLUMNS 64

static cfloat root[COLUMNS];
static float between_re[USEFUL], between_im[USEFUL];
static uint8_t mirrored[COLUMNS]; /* six bits, reversed */

void fft_init(void)
{
    for (int i = 0; i < COLUMNS; i++) {
        root[i] = phasor(-(double)i / COLUMNS);
        mirrored[i] = 0;
        for (int bit = 0; bit < 6; bit++)
            mirrored[i] |= (uint8_t)((i >> bit & 1) << (5 - bit));
    }
    for (int i = 0; i < USEFUL; i++) {
        cfloat w = phasor(-(double)(i / ROWS) * (i % ROWS) / USEFUL);
        between_re[i] = w.re;
        between_im[i] = w.im;
    }
}

/* Two stages of decimation in frequency down every column, on blocks of `rows` rows. */
INLINE void radix_4(float *re, float *im, int rows, int width)
{
    const int quarter = rows / 4 * width;
    for (int block = 0; block < USEFUL; block += rows * width)
        for (int j = 0; j < rows / 4; j++) {
            const int step = j * (COLUMNS / rows);
            const cfloat w1 = root[step], w2 = root[2 * step], w3 = root[3 * step];
            float *r = re + block + j * width, *m = im + block + j * width;
#pragma omp simd
            for (int i = 0; i < width; i++) {
                const int b = i + quarter, c = b + quarter, d = c + quarter;
                float sum_r = r[i] + r[c], sum_m = m[i] + m[c];
                float gap_r = r[i] - r[c], gap_m = m[i] - m[c];
                float odd_sum_r = r[b] + r[d], odd_sum_m = m[b] + m[d];
                float odd_gap_r = m[b] - m[d], odd_gap_m = r[d] - r[b]; /* times -j */
                r[i] = sum_r + odd_sum_r;
                m[i] = sum_m + odd_sum_m;
                r[b] = (sum_r - odd_sum_r) * w2.re - (sum_m - odd_sum_m) * w2.im;
                m[b] = (sum_r - odd_sum_r) * w2.im + (sum_m - odd_sum_m) * w2.re;
                r[c] = (gap_r + odd_gap_r) * w1.re - (gap_m + odd_gap_m) * w1.im;
                m[c] = (gap_r + odd_gap_r) * w1.im + (gap_m + odd_gap_m) * w1.re;
                r[d] = (gap_r - odd_gap_r) * w3.re - (gap_m - odd_gap_m) * w3.im;
                m[d] = (gap_r - odd_gap_r) * w3.im + (gap_m - odd_gap_m) * w3.re;
            }
        }
}

/* The last of the five stages down the columns, which needs no factors, and the transposition. */
INLINE void last_stage_turned(const float *restrict from, float *restrict to)
{
    for (int row = 0; row < ROWS; row += 2) {
        const float *upper = from + row * COLUMNS, *lower = upper + COLUMNS;
        float *out = to + mirrored[row] / 2;
#pragma GCC unroll 8
        for (int column = 0; column < COLUMNS; column++) {
            out[column * ROWS] = upper[column] + lower[column];
            out[column * ROWS + ROWS / 2] = upper[column] - lower[column];
        }
    }
}

VECTORISED void fft(float *re, float *im)
{
    _Alignas(32) float t_re[USEFUL], t_im[USEFUL];

    radix_4(re, im, 32, COLUMNS);
    radix_4(re, im, 8, COLUMNS);
    last_stage_turned(re, t_re);
    last_stage_turned(im, t_im);
    for (int i = 0; i < USEFUL; i++) {
        float r = t_re[i], m = t_im[i];
        t_re[i] = r * between_re[i] - m * between_im[i];
        t_im[i] = r * between_im[i] + m * between_re[i];
    }
    radix_4(t_re, t_im, 64, ROWS);
    radix_4(t_re, t_im, 16, ROWS);
    radix_4(t_re, t_im, 4, ROWS);
    for (int row = 0; row < COLUMNS; row++) {
        memcpy(re + mirrored[row] * ROWS, t_re + row * ROWS, ROWS * sizeof *re);
        memcpy(im + mirrored[row] * ROWS, t_im + row * ROWS, ROWS * sizeof *im);
    }
}
