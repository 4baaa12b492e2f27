/* A 2048-point FFT as 32 x 64, so that every inner loop runs along a row and vectorises.
 * numpy's takes longer to set up, on every call, than this takes for a CIF's symbols. */
#include <math.h>

#include "ofdm.h"

#define ROWS 32
#define COLUMNS 64

static cfloat root[COLUMNS / 2];
static float between_re[USEFUL], between_im[USEFUL];
static uint8_t mirrored[COLUMNS]; /* six bits, reversed */

void fft_init(void)
{
    for (int i = 0; i < COLUMNS; i++) {
        mirrored[i] = 0;
        for (int bit = 0; bit < 6; bit++)
            mirrored[i] |= (uint8_t)((i >> bit & 1) << (5 - bit));
    }
    for (int i = 0; i < COLUMNS / 2; i++) {
        double angle = -2 * M_PI * i / COLUMNS;
        root[i] = (cfloat){(float)cos(angle), (float)sin(angle)};
    }
    for (int i = 0; i < USEFUL; i++) {
        double angle = -2 * M_PI * (i / ROWS) * (i % ROWS) / USEFUL;
        between_re[i] = (float)cos(angle);
        between_im[i] = (float)sin(angle);
    }
}

/* Transform every column by decimation in frequency, which leaves the rows in mirrored order. */
static inline __attribute__((always_inline)) void down_columns(float *re, float *im, int rows,
                                                               int width)
{
    for (int half = rows / 2; half; half /= 2)
        for (int block = 0; block < rows; block += 2 * half)
            for (int j = 0; j < half; j++) {
                cfloat w = root[j * (COLUMNS / 2 / half)];
                float *a_re = re + (block + j) * width, *b_re = a_re + half * width;
                float *a_im = im + (block + j) * width, *b_im = a_im + half * width;
#pragma omp simd
                for (int i = 0; i < width; i++) {
                    float ar = a_re[i], ai = a_im[i], br = b_re[i], bi = b_im[i];
                    a_re[i] = ar + br;
                    a_im[i] = ai + bi;
                    b_re[i] = (ar - br) * w.re - (ai - bi) * w.im;
                    b_im[i] = (ar - br) * w.im + (ai - bi) * w.re;
                }
            }
}

VECTORISED void fft(float *re, float *im)
{
    _Alignas(32) float t_re[USEFUL], t_im[USEFUL];

    down_columns(re, im, ROWS, COLUMNS);
    for (int row = 0; row < ROWS; row++)
        for (int column = 0; column < COLUMNS; column++) {
            int to = column * ROWS + mirrored[row] / 2;
            t_re[to] = re[row * COLUMNS + column];
            t_im[to] = im[row * COLUMNS + column];
        }
    for (int i = 0; i < USEFUL; i++) {
        float r = t_re[i], m = t_im[i];
        t_re[i] = r * between_re[i] - m * between_im[i];
        t_im[i] = r * between_im[i] + m * between_re[i];
    }
    down_columns(t_re, t_im, COLUMNS, ROWS);
    for (int row = 0; row < COLUMNS; row++)
        for (int i = 0; i < ROWS; i++) {
            re[mirrored[row] * ROWS + i] = t_re[row * ROWS + i];
            im[mirrored[row] * ROWS + i] = t_im[row * ROWS + i];
        }
}
