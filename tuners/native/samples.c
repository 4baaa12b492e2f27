#include "samples.h"

#define PIECE 512
#define ENOUGH (24 * PIECE)
#define CLEAR_MOVE 9.0f /* times the power of one carrier */

/* The usual format, which is far quicker in integers. */
INLINE cfloat mean_of_bytes(const uint8_t *values, size_t count)
{
    enum { RUN = 256 }; /* so many fit into 16 bits */
    uint32_t i_sum = 0, q_sum = 0;
    size_t at = 0;
    for (; at + RUN <= count; at += RUN) {
        uint16_t both_part = 0, q_part = 0;
        for (size_t i = 0; i < RUN; i++) {
            uint16_t both;
            memcpy(&both, values + 2 * (at + i), sizeof both);
            both_part += both;
            q_part += both >> 8;
        }
        i_sum += (uint16_t)(both_part - (q_part << 8)); /* `both` is I + 256 Q */
        q_sum += q_part;
    }
    for (; at < count; at++) {
        i_sum += values[2 * at];
        q_sum += values[2 * at + 1];
    }
    return (cfloat){(float)i_sum / (float)count, (float)q_sum / (float)count};
}

VECTORISED cfloat dc_offset(raw_iq raw)
{
    size_t count = raw.count < ENOUGH ? raw.count : ENOUGH;
    if (raw.width == 1 && count)
        return mean_of_bytes(raw.values, count);

    _Alignas(32) float re[PIECE], im[PIECE], sum_re[PIECE] = {0}, sum_im[PIECE] = {0};
    for (size_t at = 0; at < count; at += PIECE) {
        int length = count - at < PIECE ? (int)(count - at) : PIECE;
        load(raw, at, length, (cfloat){0, 0}, re, im);
        for (int i = 0; i < length; i++) {
            sum_re[i] += re[i];
            sum_im[i] += im[i];
        }
    }
    float total_re = 0, total_im = 0;
#pragma omp simd reduction(+ : total_re, total_im)
    for (int i = 0; i < PIECE; i++) {
        total_re += sum_re[i];
        total_im += sum_im[i];
    }
    return count ? (cfloat){total_re / (float)count, total_im / (float)count} : (cfloat){0, 0};
}

VECTORISED cfloat dc_offset_after(raw_iq raw, cfloat of_null)
{
    enum { FEW = 128 };
    _Alignas(32) float re[FEW], im[FEW];
    const cfloat mean = dc_offset(raw);
    if (raw.count < FEW)
        return mean;
    float energy = 0;
    load(raw, raw.count - FEW, FEW, mean, re, im);
#pragma omp simd reduction(+ : energy)
    for (int i = 0; i < FEW; i++)
        energy += re[i] * re[i] + im[i] * im[i];
    const float moved = power_of((cfloat){mean.re - of_null.re, mean.im - of_null.im});
    return moved < CLEAR_MOVE * energy / FEW / CARRIERS ? of_null : mean;
}

VECTORISED void convert_samples(raw_iq raw, cfloat *out)
{
    _Alignas(32) float re[PIECE], im[PIECE];
    cfloat dc = dc_offset(raw);

    for (size_t at = 0; at < raw.count; at += PIECE) {
        int length = raw.count - at < PIECE ? (int)(raw.count - at) : PIECE;
        load(raw, at, length, dc, re, im);
        for (int i = 0; i < length; i++)
            out[at + (size_t)i] = (cfloat){re[i], im[i]};
    }
}
