"""The gains that a SoapySDR radio can be given, where its module's overall gain will not do."""

import math

from tuners.devices.libsoapysdr import RX, function, gain_names

# For each gain in dB, the values of the named stages; none if the module shares it out.
Steps = dict[float, dict[bytes, float]]

_SDRPLAY_LNA_STEP_DB = 6  # roughly, in Band III; SDRplay gives only the step's number


def gain_steps(device: int) -> Steps:
    stages = set(gain_names(device))
    if {b"IFGR", b"RFGR"} <= stages:
        return _sdrplay(device)
    if {b"AMP", b"LNA", b"VGA"} == stages:
        return _hackrf()
    span = function("getGainRange")(device, RX, 0)
    whole = range(math.ceil(span.minimum), math.floor(span.maximum))
    return {gain: {} for gain in (*whole, span.maximum)}


def _sdrplay(device: int) -> Steps:
    """Its two stages are reductions, so its overall gain runs backwards."""
    middle, front = (
        function("getGainElementRange")(device, RX, 0, stage) for stage in (b"IFGR", b"RFGR")
    )
    pairs = [(db, 0) for db in range(int(middle.minimum), int(middle.maximum))]
    pairs += [(int(middle.maximum), step) for step in range(int(front.maximum) + 1)]
    return {-db - step * _SDRPLAY_LNA_STEP_DB: {b"IFGR": db, b"RFGR": step} for db, step in pairs}


def _hackrf() -> Steps:
    """Its module shares out the highest gains in a way that the radio refuses, in silence.

    AMP is 0 or 14 dB, LNA 0 to 40 in steps of 8, and VGA 0 to 62 in steps of 2. For the least
    noise, the VGA stays near 20 dB until the two stages before it are at their most.
    """
    steps: Steps = {}
    for gain in range(0, 14 + 40 + 62 + 1, 2):
        amp = 14 if gain >= 14 + 40 + 20 else 0
        lna = min(max(gain - amp - 20, 0) // 8 * 8, 40)
        steps[gain] = {b"AMP": amp, b"LNA": lna, b"VGA": gain - amp - lna}
    return steps
