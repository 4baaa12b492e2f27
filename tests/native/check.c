/* Checks of the kernels that need no Python, so that they can run on an emulated processor. */
#include <complex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "channel.h"
#include "fft.h"
#include "guard.h"
#include "interference.h"
#include "interleaving.h"
#include "symbols.h"
#include "sync.h"
#include "turbo.h"
#include "viterbi.h"

static int failures;

static void check(int holds, const char *what)
{
    printf("%s  %s\n", holds ? "ok    " : "FAILED", what);
    failures += !holds;
}

enum { BYTES = 384, STEPS = 8 * BYTES + TAIL_BITS };

static void check_viterbi(void)
{
    static const unsigned generators[4] = {0133, 0171, 0145, 0133};
    static int8_t soft[4 * STEPS];
    static uint8_t sent[4 * STEPS], data[BYTES + 1], plain[BYTES], fast[BYTES];
    int corrected = 1, same = 1;

    for (int round = 0; round < 40; round++) {
        size_t count = 0;
        unsigned shift = 0;
        for (int i = 0; i < BYTES; i++)
            data[i] = (uint8_t)rand();
        for (int step = 0; step < STEPS; step++) {
            shift = shift >> 1 | (data[step / 8] >> (7 - step % 8) & 1u) << 6;
            for (int g = 0; g < 4; g++) {
                sent[4 * step + g] = g < 2 + round % 3;
                int bit = __builtin_parity(shift & generators[g]) ^ (count % 29 == 0);
                int kinds[4] = {bit ? -90 : 90, rand() % 256 - 128, rand() % 2 ? 127 : -128,
                                rand() % 3 - 1};
                if (sent[4 * step + g])
                    soft[count++] = (int8_t)kinds[round % 4];
            }
        }
        same &= viterbi_decode(VITERBI_PLAIN, soft, count, sent, plain, BYTES) == VITERBI_OK;
        corrected &= round % 4 || !memcmp(plain, data, BYTES);
        for (enum viterbi_kernel kernel = VITERBI_128; kernel <= viterbi_fastest(); kernel++) {
            same &= viterbi_decode(kernel, soft, count, sent, fast, BYTES) == VITERBI_OK;
            same &= !memcmp(plain, fast, BYTES);
        }
    }
    check(corrected, "the plain Viterbi kernel corrects errors");
    check(same, "every vector kernel gives the same bits");
}

/* Two bits in five are erased and some others are wrong, in more than one round of stretches. */
static void check_code_hints(void)
{
    enum { LONG = 5000, COUNT = 4 * LONG };
    static const unsigned generators[4] = {0133, 0171, 0145, 0133};
    static int8_t soft[COUNT], hints[COUNT], code[COUNT];
    static uint16_t places[COUNT];
    unsigned shift = 0;
    for (int i = 0; i < COUNT; i++) {
        if (i % 4 == 0)
            shift = shift >> 1 | ((unsigned)rand() & 64);
        places[i] = (uint16_t)(COUNT - 1 - i);
        code[places[i]] = __builtin_parity(shift & generators[i % 4]) ? -1 : 1;
        soft[places[i]] = (int8_t)(code[places[i]] * (i % 5 < 2 ? 0 : i % 31 ? 127 : -127));
    }
    int right = code_hints(soft, COUNT, places, LONG, hints);
    for (int i = 4 * TAIL_BITS; i < COUNT - 4 * TAIL_BITS; i++)
        right &= hints[i] * code[i] > 0;
    check(right, "the code's hints put every bit right");
}

/* Against the definition: the best of all the ways in which a carrier could have gone. */
static void check_phase_steps(void)
{
    enum { ROW = 2 * CARRIERS, TURNS = 3 };
    static const int re[4] = {1, -1, -1, 1}, im[4] = {1, 1, -1, -1};
    static int16_t carriers[(TURNS + 1) * ROW];
    static int8_t hints[TURNS * ROW], soft[TURNS * ROW];
    int right = 1;
    for (int i = 0; i < (TURNS + 1) * ROW; i++)
        carriers[i] = (int16_t)(rand() % 61 - 30);
    for (int i = 0; i < TURNS * ROW; i++)
        hints[i] = (int8_t)(rand() % 255 - 127) / 2;
    phase_steps(carriers, TURNS, hints, soft);
    for (int n = 0; n < CARRIERS; n += 7) {
        int best[2 * TURNS][2] = {0};
        for (int path = 0; path < 4 << 2 * TURNS; path++) {
            int metric = 10000, signs[2 * TURNS];
            for (int s = 0; s <= TURNS; s++) {
                const int at = path >> 2 * s & 3, by = ((path >> 2 * (s + 1)) - at) & 3;
                const int16_t *heard = carriers + s * ROW + n;
                metric += re[at] * heard[0] + im[at] * heard[CARRIERS];
                if (s < TURNS)
                    signs[2 * s] = re[by], signs[2 * s + 1] = im[by];
            }
            for (int bit = 0; bit < 2 * TURNS; bit++)
                metric += signs[bit] * hints[bit * CARRIERS + n];
            for (int bit = 0; bit < 2 * TURNS; bit++)
                if (metric > best[bit][signs[bit] < 0])
                    best[bit][signs[bit] < 0] = metric;
        }
        for (int bit = 0, at = n; bit < 2 * TURNS; bit++, at += CARRIERS) {
            const int news = (best[bit][0] - best[bit][1]) / 2 - hints[at];
            right &= soft[at] == (news > 127 ? 127 : news < -127 ? -127 : news);
        }
    }
    check(right, "the phase steps are those of a search through every path");
}

static void check_interleaving(void)
{
    static int8_t frames[DEPTH * DEPTH * 4], soft[DEPTH * 3], out[DEPTH * 3];
    int right = 1;
    for (int count = 0; count < 40; count++) {
        for (int i = 0; i < DEPTH * 3; i++) {
            int delay = (i & 1) << 3 | (i & 2) << 1 | (i & 4) >> 1 | (i & 8) >> 3;
            soft[i] = (int8_t)(count - delay + i);
        }
        deinterleave(frames, 4, (unsigned)count, soft, 3, out);
        for (int i = 0; count >= 15 && i < DEPTH * 3; i++)
            right &= out[i] == count - 15 + i;
    }
    check(right, "de-interleaving puts each logical frame together");
}

enum { SYMBOLS = 6, WHOLE = 17, LATE = 104 }; /* the first symbol is a null */
#define FRACTION 0.3
#define CLOCK 80e-6

static per_carrier reference;
static uint8_t bits[SYMBOLS][2 * CARRIERS], signal[SYMBOLS * SYMBOL][2];

/* Straight from the definition in clause 14.2, with the turn that a clock error gives. */
static void modulate(void)
{
    static double complex carriers[CARRIERS], circle[USEFUL], sum[SYMBOLS * SYMBOL];
    for (int i = 0; i < USEFUL; i++)
        circle[i] = cexp(2 * M_PI * I * i / USEFUL);
    for (int symbol = 1; symbol < SYMBOLS; symbol++)
        for (int i = 0, n = 0, pi = 0; i < USEFUL; i++, pi = (13 * pi + 511) % USEFUL) {
            int k = pi - USEFUL / 2, at = k + EDGE - (k > 0);
            if (!k || abs(k) > EDGE)
                continue;
            int a = bits[symbol][n] = rand() & 1, b = bits[symbol][CARRIERS + n] = rand() & 1;
            double complex step = ((1 - 2 * a) + I * (1 - 2 * b)) * M_SQRT1_2;
            n++;
            if (symbol == 1) {
                reference.re[at] = (float)creal(step);
                reference.im[at] = (float)cimag(step);
            }
            double complex slide = cexp(-I * EDGE_RADIANS * CLOCK * k / EDGE);
            carriers[at] = symbol == 1 ? step : carriers[at] * step * slide;
            for (int t = 0; t < SYMBOL; t++)
                sum[symbol * SYMBOL + t] += carriers[at] * circle[k * (t - GUARD) & (USEFUL - 1)];
        }
    for (int t = 0; t < SYMBOLS * SYMBOL; t++) {
        double complex x = sum[t] * cexp(2 * M_PI * I * (WHOLE + FRACTION) * t / USEFUL) / 2;
        signal[t][0] = (uint8_t)(138.5 + creal(x) + rand() % 3);
        signal[t][1] = (uint8_t)(121.5 + cimag(x) + rand() % 3);
    }
}

static raw_iq from(int first)
{
    return (raw_iq){signal[first], 1, (size_t)(SYMBOLS * SYMBOL - first)};
}

static void check_demodulation(void)
{
    static per_carrier spectra[SYMBOLS], twist;
    static float echoes[ECHO_BINS], spurs[2 * CARRIERS];
    static int8_t soft[2 * CARRIERS];
    modulate();

    size_t ends[2];
    check(null_ends(from(0), 2, ends) == 1 && ends[0] == NULL_SIDE, "the null symbol is found");
    guard_result guard = guard_correlation(from(SYMBOL));
    check(guard.strength > 10 && fabs(guard.carriers - FRACTION) < 0.01,
          "the guard intervals show the fraction of a carrier");

    int window = GUARD - LATE;
    const cfloat dc = dc_offset_after(from(SYMBOL), dc_offset(part_of(from(window), 0, USEFUL)));
    symbol_spectra(from(SYMBOL + window), 1, 0, FRACTION / USEFUL, dc, &spectra[1]);
    check(carrier_shift(&spectra[1], &reference) == WHOLE,
          "the reference shows the whole carriers");
    symbol_spectra(from(window), 2, 0, (WHOLE + FRACTION) / USEFUL, dc, &spectra[0]);
    check(!place_window(&spectra[0], &reference, echoes).found, "a null symbol is no reference");
    window_place place = place_window(&spectra[1], &reference, echoes);
    window += place.shift;
    check(place.found && window <= GUARD && place.overlap > 400 && place.overlap <= window,
          "the window goes to the end of the guard interval");

    symbol_spectra(from(window - place.overlap), SYMBOLS, place.overlap,
                   (WHOLE + FRACTION) / USEFUL, dc, &spectra[0]);
    double clock = clock_error(&spectra[1], SYMBOLS - 1);
    check(fabs(clock - CLOCK) < 6e-6, "the clock error is found");
    carrier_power power = weigh_carriers(&spectra[0], clock, spurs, &twist);
    check(power.total > 100 * power.noise && power.noise > 0, "the null symbol shows the noise");
    int right = 1;
    for (int symbol = 2; symbol < SYMBOLS; symbol++) {
        soft_bits(&spectra[symbol - 1], 1, &twist, power.noise, soft);
        for (int n = 0; n < 2 * CARRIERS; n++)
            right &= bits[symbol][n] ? soft[n] < -20 : soft[n] > 20;
    }
    check(right, "every soft bit is right");

    enum { ROW = 2 * CARRIERS, HEARD = SYMBOLS - 1 };
    static channel state;
    static int8_t coherent[HEARD * ROW], hints[(HEARD - 1) * ROW], steps[(HEARD - 1) * ROW];
    static int16_t carriers[HEARD * ROW];
    const symbols_place first = {.drift = -clock * SYMBOL};
    follow_channel(&spectra[1], HEARD, first, &reference, &twist, power.noise, &state, coherent);
    for (int i = 0; i < HEARD * ROW; i++)
        carriers[i] = coherent[i];
    phase_steps(carriers, HEARD - 1, hints, steps);
    right = 1;
    for (int i = 0; i < (HEARD - 1) * ROW; i++)
        right &= bits[2 + i / ROW][i % ROW] ? steps[i] < -20 : steps[i] > 20;
    check(right, "and so is every one by coherent demodulation");
}

static void check_interference(void)
{
    enum { COUNT = EVIDENCE_SAMPLES };
    static cfloat clean[COUNT], dirty[COUNT];
    const raw_iq raw = {dirty, sizeof(float), COUNT};
    convert_samples(part_of(from(SYMBOL), 0, COUNT), clean);
    interference none = find_interference(from(SYMBOL));
    check(!none.impulses && !none.spurs, "a clean signal shows no interference");

    for (int spur = 0; spur < 2; spur++) {
        for (int i = 0; i < COUNT; i++) {
            cfloat added = phasor(spur ? 0.1234 * i : 0.37 * i * i);
            float size = spur ? 15 : i % 1000 < 10 ? 200 : 0;
            dirty[i] = (cfloat){clean[i].re + size * added.re, clean[i].im + size * added.im};
        }
        interference seen = find_interference(raw);
        if (spur)
            cut_spurs(dirty, COUNT);
        else
            blank_impulses(dirty, COUNT);
        float left = 0, wanted = 0;
        for (int i = USEFUL / 2; i < COUNT - USEFUL / 2; i++) {
            left += power_of((cfloat){dirty[i].re - clean[i].re, dirty[i].im - clean[i].im});
            wanted += power_of(clean[i]);
        }
        check(seen.spurs == spur && seen.impulses == !spur && left < 0.03 * wanted,
              spur ? "a spur is seen and cut out" : "impulses are seen and blanked");
    }
}

int main(void)
{
    static const char *const names[] = {"plain", "128-bit", "256-bit"};
    fft_init();
    symbols_init();
    interference_init();
    printf("Viterbi kernel chosen: %s\n", names[viterbi_fastest()]);
    check_viterbi();
    check_code_hints();
    check_phase_steps();
    check_interleaving();
    check_demodulation();
    check_interference();
    return failures != 0;
}
