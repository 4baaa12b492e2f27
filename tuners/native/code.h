/* The convolutional code (EN 300 401 clause 11.1). A state is the last six input bits, the newest
 * lowest. States j and j + 32 both lead to 2j and 2j + 1, and as every generator has its first and
 * last tap, those four branches share one metric up to its sign. */
#ifndef DABWARN_CODE_H
#define DABWARN_CODE_H

#include "mode_i.h"

#define STATES 64

/* Generators 133, 171 and 145 (octal), mirrored. The fourth repeats the first, so their soft
 * bits are added beforehand. */
#define GENERATORS 3
static const unsigned TAPS[GENERATORS] = {0155, 0117, 0123};

INLINE int16_t code_sign(unsigned shift_register, int generator)
{
    return __builtin_parity(shift_register & TAPS[generator]) ? -1 : 1;
}

#endif
