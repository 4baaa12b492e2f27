#include "interleaving.h"

/* Table 21: how many CIFs late bit i is sent, by i modulo 16. */
static const unsigned DELAYS[DEPTH] = {0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15};

void deinterleave(int8_t *frames, size_t capacity, unsigned count, const int8_t *soft,
                  size_t columns, int8_t *out)
{
    int8_t *to[DEPTH];
    for (size_t lane = 0; lane < DEPTH; lane++)
        to[lane] = frames + ((count - DELAYS[lane]) % DEPTH * DEPTH + lane) * capacity;
#pragma GCC ivdep
    for (size_t i = 0; i < columns; i++)
#pragma GCC unroll 16
        for (size_t lane = 0; lane < DEPTH; lane++)
            to[lane][i] = soft[DEPTH * i + lane];
    const int8_t *restrict whole = frames + (count + 1) % DEPTH * DEPTH * capacity;
#pragma GCC ivdep
    for (size_t i = 0; i < columns; i++)
#pragma GCC unroll 16
        for (size_t lane = 0; lane < DEPTH; lane++)
            out[DEPTH * i + lane] = whole[lane * capacity + i];
}
