"""dablin, a player that we did not write, as a check on our ETI."""

import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np


def play(path, sid):
    """The samples that dablin makes of a service, their rate, and what it printed."""
    done = subprocess.run(
        ["dablin", "-p", "-s", f"0x{sid:04X}", str(path)], capture_output=True, timeout=120
    )
    log = done.stderr.decode(errors="replace")
    found = re.search(r"samplerate: (\d+), channels: (\d), output: (32bit float|16bit)", log)
    assert found, log
    floats = found[3] == "32bit float"
    samples = np.frombuffer(done.stdout, "<f4" if floats else "<i2") / (1 if floats else 32768)
    return samples.reshape(-1, int(found[2])), int(found[1]), log


def play_all(jobs):
    """dablin keeps to real time, so many are run at once."""
    with ThreadPoolExecutor(32) as pool:
        return list(pool.map(lambda job: play(*job), jobs))


def strongest_tone(samples, rate):
    """The frequency and amplitude of one channel's last half second, and its purity in dB."""
    spectrum = np.abs(np.fft.rfft(samples[-rate // 2 :])) ** 2
    peak = spectrum.argmax()
    purity = 10 * np.log10(spectrum[peak] / (spectrum.sum() - spectrum[peak] + 1e-9))
    return 2 * peak, np.sqrt(spectrum[peak]) * 4 / rate, purity
