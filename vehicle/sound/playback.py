"""One attempt at playing on a device, on a thread that can be abandoned if it hangs."""

import queue
import threading
import time

import numpy as np

from tuners.devices import c_messages
from vehicle.core.playout.stereo import RATE, Stereo
from vehicle.sound.cards import Output
from vehicle.sound.portaudio import PERIOD, Device, Stream, explain

_CROSSFADE = 2304  # samples over which one stream hands over to the next
_RUN_IN = 7200  # samples of silence; a server takes the first faster than it plays them
_SERVER_LATENCY = 0.15  # seconds that a stream is kept after its last sample has been taken
_CLOSING = 0.3  # seconds allowed to the last attempt, which may still hold the card


class Playback:
    """The attributes are written by its thread and may be read from any other."""

    def __init__(self, device: str | None, after: "Playback | None" = None) -> None:
        self.opened = False
        self.output: Output | None = None  # if it is a card, and not a sound server
        self.mixer: str | None = None
        self.stopped_at: float | None = None  # when it was told to stop
        self.error: str | None = None
        self.busy_since: float | None = time.monotonic()
        self.progress: tuple[int, float] | None = None  # samples played, and when
        self.period = PERIOD  # samples that the device takes at a time
        self.underruns = 0
        self._messages = c_messages.mark()  # those before it have no bearing on an error
        self._blocks: queue.SimpleQueue[tuple[Stereo, bool] | None] = queue.SimpleQueue()
        self._abandoned = False
        arguments = (device, after and after.thread)
        self.thread: threading.Thread = threading.Thread(
            target=self._run, args=arguments, name="sound", daemon=True
        )
        self.thread.start()

    def put(self, samples: Stereo, alert: bool) -> None:
        self._blocks.put((samples, alert))

    def stop(self, drain: bool) -> None:
        self._abandoned, self.stopped_at = not drain, time.monotonic()
        self._blocks.put(None)

    def _run(self, name: str | None, after: threading.Thread | None) -> None:
        if after:
            after.join(_CLOSING)
        device = None
        try:
            device = Device(name)
            self._messages = c_messages.mark()
            self._play(device)
        except Exception as error:
            self.error = explain(error, self._messages)
        if device:
            device.close()

    def _play(self, device: Device) -> None:
        stream, role, written = device.open(alert=False), False, 0
        self.output, self.mixer = device.output, device.mixer
        retired: list[tuple[float, Stream]] = []
        self._run_in(stream)
        while (block := self._blocks.get()) and not self._abandoned:
            self.busy_since = time.monotonic()
            samples, alert = block
            if alert != role and device.has_roles:
                role = alert
                try:
                    successor = device.open(alert)
                except OSError:
                    pass  # the card takes one stream, and being heard matters more than the role
                else:
                    samples = _hand_over(stream, successor, samples)
                    ends = time.monotonic() + stream.queued / RATE + _SERVER_LATENCY
                    retired.append((ends, stream))
                    stream = successor
            self.underruns += stream.write(samples)
            written += len(samples)
            self.progress = (written - stream.queued, time.monotonic())
            while retired and retired[0][0] < time.monotonic():
                retired.pop(0)[1].close()
            self.busy_since = None
        if written and not self._abandoned:
            time.sleep(stream.queued / RATE)

    def _run_in(self, stream: Stream) -> None:
        """Play silence until the first block comes."""
        self.period, written = stream.period, 0
        while self._blocks.empty():
            lacking = max(3 * stream.period - stream.queued, 0)
            stream.write(np.zeros((lacking, 2), np.float32))
            if (written := written + lacking) >= _RUN_IN:
                self.progress = (-stream.queued, now := time.monotonic())
                self.opened, self.busy_since = True, now
            time.sleep(PERIOD / RATE / 2)
        self.opened, self.busy_since, self._messages = True, None, c_messages.mark()


def _hand_over(old: Stream, new: Stream, samples: Stereo) -> Stereo:
    """Line the streams up and cross-fade, as the sound may run on. Return the new one's part."""
    # A server reports in whole periods, so on average half of one has gone already.
    new.write(np.zeros((max(old.queued - PERIOD // 2, 1), 2), np.float32))
    fade = np.linspace(0, 1, min(_CROSSFADE, len(samples)), dtype=np.float32)[:, None]
    head = samples[: len(fade)]
    old.write(head * (1 - fade))
    return np.concatenate((head * fade, samples[len(fade) :]))
