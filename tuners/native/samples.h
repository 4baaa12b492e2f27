/* Raw samples. They are converted a little at a time where they are used, to stay in the cache. */
#ifndef DABWARN_SAMPLES_H
#define DABWARN_SAMPLES_H

#include <string.h>

#include "mode_i.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "I is taken for the lower byte");

#define LARGEST_VALUE 1e6f

typedef struct {
    const void *values; /* I and Q in turn */
    int width;          /* of a value: 1 is uint8, 2 is int16, 4 is float */
    size_t count;       /* of samples */
} raw_iq;

INLINE raw_iq part_of(raw_iq raw, size_t first, size_t count)
{
    return (raw_iq){(const char *)raw.values + 2 * first * (size_t)raw.width, raw.width, count};
}

/* Convert `count` samples from `first` on, less `dc`. A float that cannot be signal counts as 0. */
INLINE void load(raw_iq raw, size_t first, int count, cfloat dc, float *restrict re,
                 float *restrict im)
{
    if (raw.width == 1) {
        const uint8_t *at = (const uint8_t *)raw.values + 2 * first;
        for (size_t i = 0; i < (size_t)count; i++) {
            uint16_t both; /* quicker than picking every second byte */
            memcpy(&both, at + 2 * i, sizeof both);
            re[i] = (float)(both & 255) - dc.re;
            im[i] = (float)(both >> 8) - dc.im;
        }
    } else if (raw.width == 2) {
        const int16_t *at = (const int16_t *)raw.values + 2 * first;
        for (size_t i = 0; i < (size_t)count; i++) {
            re[i] = (float)at[2 * i] - dc.re;
            im[i] = (float)at[2 * i + 1] - dc.im;
        }
    } else {
        const float *at = (const float *)raw.values + 2 * first;
        for (size_t i = 0; i < (size_t)count; i++) { /* the comparisons are false for NaN too */
            re[i] = (fabsf(at[2 * i]) < LARGEST_VALUE ? at[2 * i] : 0) - dc.re;
            im[i] = (fabsf(at[2 * i + 1]) < LARGEST_VALUE ? at[2 * i + 1] : 0) - dc.im;
        }
    }
}

/* The mean of the first few symbols' worth. */
cfloat dc_offset(raw_iq raw);

/* That mean takes in any carrier near 0 Hz, and taking it off would wipe that carrier out. The
 * mean of a null symbol does not. So return `of_null`, unless the offset has clearly moved since. */
cfloat dc_offset_after(raw_iq raw, cfloat of_null);

/* All the samples, less their DC offset. */
void convert_samples(raw_iq raw, cfloat *out);

#endif
