/* Time de-interleaving (EN 300 401 clause 12). */
#ifndef DABWARN_INTERLEAVING_H
#define DABWARN_INTERLEAVING_H

#include <stddef.h>
#include <stdint.h>

#define DEPTH 16

/* Take the DEPTH * `columns` soft bits of CIF number `count`, and write those of the logical frame
 * that is now whole. `frames` is [logical frame % DEPTH][bit % DEPTH][`capacity`]. */
void deinterleave(int8_t *frames, size_t capacity, unsigned count, const int8_t *soft,
                  size_t columns, int8_t *out);

#endif
