/* Sound as files and sound cards take it. */
#ifndef DABWARN_PCM_H
#define DABWARN_PCM_H

#include "mode_i.h"

/* For both, full scale is 1. Values beyond it are clipped, and NaN gives silence. */
void clip_sound(float *values, size_t count);
void to_16_bits(const float *values, size_t count, int16_t *out);

#endif
