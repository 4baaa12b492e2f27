/* Maximum-likelihood decoding of DAB's convolutional code (EN 300 401 clause 11.1). */
#ifndef DABWARN_VITERBI_H
#define DABWARN_VITERBI_H

#include <stddef.h>
#include <stdint.h>

#define TAIL_BITS 6

/* Every kernel gives the same bits. Each is faster than the one before it. */
enum viterbi_kernel { VITERBI_PLAIN, VITERBI_128, VITERBI_256 };

enum viterbi_status { VITERBI_OK, VITERBI_NO_MEMORY, VITERBI_TOO_FEW_BITS };

/* The last kernel that this processor can run. */
enum viterbi_kernel viterbi_fastest(void);

/* Decode `bytes` bytes into `out`. `soft` holds the bits that were sent, positive for 0.
 * `sent` has a flag for each of the 4 * (8 * bytes + TAIL_BITS) bits of the mother codeword. */
enum viterbi_status viterbi_decode(enum viterbi_kernel kernel, const int8_t *soft, size_t count,
                                   const uint8_t *sent, uint8_t *out, size_t bytes);

#endif
