/* The two halves of iterative decoding (van Houtum and Willems, 2012). Each takes what the other
 * found, and gives for every bit what all the other bits say of it. Both use the max-log rule. */
#ifndef DABWARN_TURBO_H
#define DABWARN_TURBO_H

#include "mode_i.h"

#define MOST_STEPS 18 /* the symbols of a CIF */

/* From the coherent soft bits of `steps` + 1 symbols, as in channel.h, to the soft bits of the
 * steps between them. `hints` has one for each of those, and is all 0 at first. */
void phase_steps(const int16_t *carriers, size_t steps, const int8_t *hints, int8_t *soft);

/* From `count` soft bits to hints, by the convolutional code. `places` has, for each of `steps`
 * steps of the encoder, where its four bits are among them; from `count` on means nowhere.
 * Codewords may follow each other, and be cut off at either end. Returns 0 without memory. */
int code_hints(const int8_t *soft, size_t count, const uint16_t *places, size_t steps,
               int8_t *hints);

#endif
