#include "pcm.h"

VECTORISED void clip_sound(float *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        values[i] = -least(-least(isnan(values[i]) ? 0 : values[i], 1), 1);
}

VECTORISED void to_16_bits(const float *values, size_t count, int16_t *out)
{
    for (size_t i = 0; i < count; i++) {
        float scaled = isnan(values[i]) ? 0 : values[i] * 32768;
        out[i] = (int16_t)rintf(-least(-least(scaled, 32767), 32768));
    }
}
