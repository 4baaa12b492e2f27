#include "head.h"

#include "guard.h"
#include "symbols.h"
#include "sync.h"

#define HEAD_SYMBOLS (FIC_SYMBOLS + 2) /* with the null symbol and the phase reference */
#define FREQUENCY_GAIN 0.15
#define FULL_STRENGTH 15.0 /* of the guard correlation over four symbols, at about 6 dB */
#define SMALL_SHIFT 16     /* samples; within the window's margin, so the FFTs still hold */

static void transform(raw_iq raw, int window, size_t symbols, frame_sync sync, per_carrier *out)
{
    size_t count = symbols * SYMBOL - GUARD + (size_t)sync.overlap;
    symbol_spectra(part_of(raw, (size_t)(window - sync.overlap), count), symbols, sync.overlap,
                   sync.cycles, sync.dc, out);
}

static double followed_frequency(raw_iq raw, unsigned frames, double cycles)
{
    guard_result guard = guard_correlation(part_of(raw, HEAD_BEFORE - GUARD, HEAD_AFTER + GUARD));
    double error = remainder(guard.carriers - cycles * USEFUL, 1) / USEFUL;
    double trust = fmin(guard.strength / FULL_STRENGTH, 1);
    return cycles + error * trust * trust * fmax(FREQUENCY_GAIN, 1 / (frames + 1.0));
}

head_result frame_head(raw_iq raw, unsigned frames, frame_sync sync, const per_carrier *reference,
                       float *echoes, float *spurs, per_carrier *twist, int8_t *soft)
{
    _Alignas(32) per_carrier spectra[HEAD_SYMBOLS];
    per_carrier *const phase_reference = spectra + 1;

    sync.dc = dc_offset_after(part_of(raw, HEAD_BEFORE, HEAD_AFTER),
                              dc_offset(part_of(raw, HEAD_BEFORE - SYMBOL, USEFUL)));

    /* In a first frame the window is sure to move, so the other symbols wait until it has. */
    int stale = !frames;
    if (stale)
        transform(raw, HEAD_BEFORE, 1, sync, phase_reference);
    else
        transform(raw, HEAD_BEFORE - SYMBOL, HEAD_SYMBOLS, sync, spectra);
    window_place place = place_window(phase_reference, reference, echoes);
    if (place.found) {
        stale |= place.shift < -SMALL_SHIFT || place.shift > SMALL_SHIFT
                 || place.overlap < sync.overlap - 2 * SMALL_SHIFT;
        sync.overlap = place.overlap < GUARD ? place.overlap : GUARD; /* whatever `echoes` held */
        sync.cycles = followed_frequency(raw, frames, sync.cycles);
    }
    if (stale)
        transform(raw, HEAD_BEFORE - SYMBOL + place.shift, HEAD_SYMBOLS, sync, spectra);
    if (isnan(sync.clock))
        sync.clock = place.found ? clock_error(phase_reference, HEAD_SYMBOLS - 1) : 0;

    carrier_power power = weigh_carriers(spectra, sync.clock, spurs, twist);
    double excess = 0;
    if (place.found)
        excess = soft_bits(phase_reference, FIC_SYMBOLS, twist, power.noise, soft) / EDGE_RADIANS;
    return (head_result){place.found, place.shift, sync, excess, power.noise, power.total};
}
