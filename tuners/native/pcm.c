#include "pcm.h"

INLINE float clipped(float value, float lowest, float highest)
{
    return -least(-least(isnan(value) ? 0 : value, highest), -lowest);
}

VECTORISED void clip_sound(float *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        values[i] = clipped(values[i], -1, 1);
}

VECTORISED void to_16_bits(const float *values, size_t count, int16_t *out)
{
    for (size_t i = 0; i < count; i++)
        out[i] = (int16_t)rintf(clipped(values[i] * 32768, -32768, 32767));
}
