/* The forward pass on vectors of LANES 16-bit metrics. viterbi.c includes it for each width. */

TARGET static void FORWARD(mother_code soft, size_t groups, group_decisions *decisions)
{
    typedef int16_t vector __attribute__((vector_size(2 * LANES)));
    typedef uint16_t words __attribute__((vector_size(2 * LANES)));
    enum { HALF = STATES / 2 / LANES };
    vector sign[GENERATORS][HALF], metric[2 * HALF];

    for (int g = 0; g < GENERATORS; g++)
        for (unsigned j = 0; j < STATES / 2; j++)
            sign[g][j / LANES][j % LANES] = code_sign(2 * j, g);
    for (int v = 0; v < 2 * HALF; v++)
        metric[v] = (vector){0} + UNREACHABLE;
    metric[0][0] = 0;

    for (size_t group = 0; group < groups; group++) {
        words taken[2][HALF] = {0};
        for (size_t step = group * GROUP; step < (group + 1) * GROUP; step++) {
            vector next[2 * HALF];
#pragma GCC unroll 4
            for (int v = 0; v < HALF; v++) {
                vector branch = sign[0][v] * soft.of[0][step] + sign[1][v] * soft.of[1][step]
                                + sign[2][v] * soft.of[2][step];
                vector best[2];
#pragma GCC unroll 2
                for (int bit = 0; bit < 2; bit++) {
                    vector lower = bit ? metric[v] - branch : metric[v] + branch;
                    vector upper = bit ? metric[HALF + v] + branch : metric[HALF + v] - branch;
                    vector larger;
                    for (int lane = 0; lane < LANES; lane++)
                        larger[lane] = upper[lane] > lower[lane] ? upper[lane] : lower[lane];
                    best[bit] = larger;
                    /* A true comparison is -1. */
                    taken[bit][v] += taken[bit][v] - (words)(upper > lower);
                }
                next[2 * v] = SHUFFLE(best[0], best[1], ZIP_LOW);
                next[2 * v + 1] = SHUFFLE(best[0], best[1], ZIP_HIGH);
            }
#pragma GCC unroll 8
            for (int v = 0; v < 2 * HALF; v++)
                metric[v] = next[v];
        }
        memcpy(&decisions[group], taken, sizeof taken);

        /* A step moves a metric by 512 at most, so once a group is often enough. */
        int16_t base = metric[0][0];
#pragma GCC unroll 8
        for (int v = 0; v < 2 * HALF; v++)
            metric[v] -= base;
    }
}

#undef FORWARD
#undef TARGET
#undef LANES
#undef ZIP_LOW
#undef ZIP_HIGH
