/* Metrics are correlations: the larger wins, and on a tie the lower state. */
#include "viterbi.h"

#include <stdlib.h>
#include <string.h>

#include "code.h"

#define GROUP 16            /* steps whose decisions share a 16-bit word for each state */
#define UNREACHABLE (-8000) /* more than six steps can make up; 16 bits still suffice */

typedef struct { int16_t *of[GENERATORS]; } mother_code; /* the soft bits, [generator][step] */

/* Bit 15 - t of a word tells whether step t of the group came from the upper state. */
typedef struct { uint16_t into[2][STATES / 2]; } group_decisions; /* [state & 1][state >> 1] */

/* The definition, against which the others are checked. */
static void forward_plain(mother_code soft, size_t groups, group_decisions *decisions)
{
    int32_t metric[STATES], next[STATES];
    for (int state = 0; state < STATES; state++)
        metric[state] = state ? UNREACHABLE : 0;
    memset(decisions, 0, groups * sizeof *decisions);
    for (size_t step = 0; step < groups * GROUP; step++) {
        for (unsigned state = 0; state < STATES; state++) {
            int32_t lower = metric[state >> 1], upper = metric[(state + STATES) >> 1];
            for (int g = 0; g < GENERATORS; g++) {
                lower += code_sign(state, g) * soft.of[g][step];
                upper += code_sign(state + STATES, g) * soft.of[g][step];
            }
            next[state] = upper > lower ? upper : lower;
            uint16_t *word = &decisions[step / GROUP].into[state & 1][state >> 1];
            *word = (uint16_t)(*word << 1 | (upper > lower));
        }
        for (int state = 0; state < STATES; state++)
            metric[state] = next[state] - next[0];
    }
}

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (__typeof__(a)){__VA_ARGS__})
#endif

/* SSE2 and NEON, which every x86-64 and aarch64 processor has. */
#define FORWARD forward_128
#define TARGET
#define LANES 8
#define ZIP_LOW 0, 8, 1, 9, 2, 10, 3, 11
#define ZIP_HIGH 4, 12, 5, 13, 6, 14, 7, 15
#include "viterbi_lanes.h"

#ifdef __x86_64__
#define FORWARD forward_256
#define TARGET __attribute__((target("avx2")))
#define LANES 16
#define ZIP_LOW 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define ZIP_HIGH 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#include "viterbi_lanes.h"
#endif

enum viterbi_kernel viterbi_fastest(void)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        return VITERBI_256;
#endif
    return VITERBI_128;
}

#define VECTOR 8 /* steps to a puncturing vector */
#define EIGHT(flags) flags flags flags flags flags flags flags flags
#define VECTOR_8 EIGHT("\1\1\0\0")
#define VECTOR_16 EIGHT("\1\1\1\0")

/* For how many of `most` steps a puncturing vector is repeated. */
INLINE size_t run_of(const char *vector, const uint8_t *sent, size_t most)
{
    size_t run = 0;
    while (run + VECTOR <= most && !memcmp(sent + 4 * run, vector, 4 * VECTOR))
        run += VECTOR;
    return run;
}

/* Takes that run from `step` on, for a vector that sends `each` bits a step. Returns its length. */
INLINE size_t depuncture_run(const char *vector, size_t each, const int8_t *soft, size_t count,
                             const uint8_t *sent, size_t step, size_t steps, mother_code out)
{
    size_t most = steps - step < count / each ? steps - step : count / each;
    size_t run = run_of(vector, sent + 4 * step, most);
#pragma GCC ivdep
    for (size_t i = 0; i < run; i++)
#pragma GCC unroll 3
        for (size_t g = 0; g < each; g++)
            out.of[g][step + i] = soft[each * i + g];
    return run;
}

/* A punctured bit is left 0, which favours neither value. Returns whether `count` sufficed. */
VECTORISED static int depuncture(const int8_t *soft, size_t count, const uint8_t *sent,
                                 size_t steps, mother_code out)
{
    size_t used = 0;
    for (size_t step = 0; step < steps;) {
        /* Table 13's vectors 8 and 16 are most of EEP 3-A and of the FIC, and are regular. */
        size_t run = depuncture_run(VECTOR_8, 2, soft + used, count - used, sent, step, steps, out);
        used += 2 * run;
        step += run;
        run = depuncture_run(VECTOR_16, 3, soft + used, count - used, sent, step, steps, out);
        used += 3 * run;
        step += run;
        for (size_t stop = step + VECTOR < steps ? step + VECTOR : steps; step < stop; step++)
#pragma GCC unroll 4
            for (size_t i = 0; i < 4; i++) {
                if (!sent[4 * step + i])
                    continue;
                if (used == count)
                    return 0;
                out.of[i % GENERATORS][step] += soft[used++]; /* the fourth joins the first */
            }
    }
    return 1;
}

/* The tail leaves the encoder in state 0. The bit that a step pushed out of the state is its
 * decision, and is the input of six steps earlier. */
static void trace_back(const group_decisions *decisions, uint8_t *out, size_t bytes)
{
    unsigned recent = 0; /* the last eight decisions; the upper six are the state */
    while (bytes--) {
#pragma GCC unroll 8
        for (int bit = 7; bit >= 0; bit--) {
            size_t step = 8 * bytes + (size_t)bit + TAIL_BITS;
            unsigned word = decisions[step / GROUP].into[recent >> 2 & 1][recent >> 3];
            recent = recent >> 1 | (word << step % GROUP >> 8 & 128);
        }
        out[bytes] = (uint8_t)recent;
    }
}

/* A generator's output for a word of input bits, the newest lowest. With a `spacing` above 1, it is
 * what so many such encoders in a row would give, if `spacing` is a power of two. */
INLINE uint32_t encoded(uint32_t input, int generator, int spacing)
{
    uint32_t output = 0;
#pragma GCC unroll 7
    for (int tap = 0; tap <= TAIL_BITS; tap++)
        if (TAPS[generator] >> tap & 1 && tap * spacing < 32)
            output ^= input >> tap * spacing;
    return output;
}

/* A strong signal has no errors to correct. If the signs of the soft bits are those of a codeword,
 * no path has a larger metric. Nor has any the same, for it would part from this one at a step
 * where the first generator's bits differ, and none of those may be 0. So the search would give
 * just these bytes. Returns whether that is so, and gives up at the first sign that it is not. */
VECTORISED static int read_without_errors(mother_code soft, size_t groups, uint8_t *out,
                                          size_t bytes)
{
    static const uint16_t bit_of[GROUP] = {0x8000, 0x4000, 0x2000, 0x1000, 0x800, 0x400, 0x200, 0x100,
                                           0x80,   0x40,   0x20,   0x10,   0x8,   0x4,   0x2,   0x1};
    uint32_t input = 0; /* of the last group and this one */
    for (size_t group = 0; group < groups; group++) {
        uint16_t ones[GENERATORS] = {0}, zeros[GENERATORS] = {0};
#pragma GCC unroll 1
        for (size_t t = 0; t < GROUP; t++)
#pragma GCC unroll 3
            for (int g = 0; g < GENERATORS; g++) {
                ones[g] |= -(soft.of[g][group * GROUP + t] < 0) & bit_of[t];
                zeros[g] |= -(soft.of[g][group * GROUP + t] > 0) & bit_of[t];
            }
        /* Sixteen encoders in a row leave a group as it was, so fifteen undo one. */
        input <<= GROUP;
        uint32_t fresh = (ones[0] ^ encoded(input, 0, 1)) & 0xFFFF;
#pragma GCC unroll 4
        for (int spacing = 1; spacing < GROUP; spacing *= 2)
            fresh = encoded(fresh, 0, spacing);

        size_t at = 2 * group;
        uint32_t data = at + 1 < bytes ? 0xFFFF : at < bytes ? 0xFF00 : 0; /* the tail is zeros */
        input |= fresh & data;
        uint32_t wrong = data & ~(uint32_t)(ones[0] | zeros[0]);
#pragma GCC unroll 3
        for (int g = 0; g < GENERATORS; g++)
            wrong |= (encoded(input, g, 1) & zeros[g]) | (~encoded(input, g, 1) & ones[g]);
        if (wrong)
            return 0;
        if (at < bytes)
            out[at] = (uint8_t)(input >> 8);
        if (at + 1 < bytes)
            out[at + 1] = (uint8_t)input;
    }
    return 1;
}

enum viterbi_status viterbi_decode(enum viterbi_kernel kernel, const int8_t *soft, size_t count,
                                   const uint8_t *sent, uint8_t *out, size_t bytes)
{
    size_t steps = 8 * bytes + TAIL_BITS, groups = (steps + GROUP - 1) / GROUP;
    int16_t *values = calloc(GENERATORS * groups * GROUP, sizeof *values);
    mother_code mother = {0};
    group_decisions *decisions = malloc(groups * sizeof *decisions);
    enum viterbi_status status = VITERBI_OK;

    for (size_t g = 0; values && g < GENERATORS; g++)
        mother.of[g] = values + g * groups * GROUP;
    if (!values || !decisions) {
        status = VITERBI_NO_MEMORY;
    } else if (!depuncture(soft, count, sent, steps, mother)) {
        status = VITERBI_TOO_FEW_BITS;
    } else if (kernel == VITERBI_PLAIN || !read_without_errors(mother, groups, out, bytes)) {
        if (kernel == VITERBI_PLAIN)
            forward_plain(mother, groups, decisions);
#ifdef __x86_64__
        else if (kernel == VITERBI_256)
            forward_256(mother, groups, decisions);
#endif
        else
            forward_128(mother, groups, decisions);
        trace_back(decisions, out, bytes);
    }
    free(values);
    free(decisions);
    return status;
}
