"""Method calls on their way from the bus's thread to the receiver, which answers each."""

import asyncio
import contextlib
import math
import threading
from collections.abc import Callable
from typing import Any

from hmi_bridge.interface import BusError, Refusal

MAX_WAITING = 64
MAX_ARGUMENT = 256  # characters
PRESETS = 12
PATIENCE = 5.0  # seconds; a Cancel that came later than this might hit the next alert

Answer = Callable[[BusError | None], None]


class Command:
    """Only the first answer counts. Answering never blocks or raises."""

    def __init__(self, name: str, args: tuple[Any, ...] = (), answer: Answer | None = None) -> None:
        self.name, self.args = name, args
        self._answer = answer

    def done(self) -> None:
        self._settle(None)

    def refuse(self, refusal: Refusal, why: str) -> None:
        self._settle(refusal.error(why))

    def _settle(self, error: BusError | None) -> None:
        answer, self._answer = self._answer, None
        if answer is not None:
            answer(error)


class CommandQueue:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: list[Command] = []
        # Released when a command comes. The loop sleeps on it, and an Event is slower to wake from.
        self._arrival = threading.Lock()
        self._arrival.acquire()

    def wait(self, seconds: float) -> bool:
        """Return whether there is a command to take, as soon as there is."""
        return bool(self._waiting) or self._arrival.acquire(timeout=max(seconds, 0))

    def take(self, most: int) -> list[Command]:
        if not self._waiting:  # one that comes just now is taken next time
            return []
        with self._lock:
            taken, self._waiting = self._waiting[:most], self._waiting[most:]
            self._arrival.acquire(blocking=False)
        return taken

    def put(self, name: str, args: list[Any], answer: Answer) -> None:
        """On the bus's thread, where `answer` is called too. Raises BusError."""
        if problem := _problem_with(name, args):
            raise Refusal.INVALID_ARGUMENT.error(problem)
        if len(self._waiting) >= MAX_WAITING:
            raise Refusal.BUSY.error("too many calls are waiting")
        loop = asyncio.get_running_loop()

        def finish(error: BusError | None) -> None:
            timer.cancel()
            answer(error)

        def from_any_thread(error: BusError | None) -> None:
            with contextlib.suppress(RuntimeError):  # the bridge has been closed
                loop.call_soon_threadsafe(finish, error)

        command = Command(name, tuple(args), from_any_thread)
        timer = loop.call_later(PATIENCE, self._expire, command)
        with self._lock:
            self._waiting.append(command)
            if self._arrival.locked():
                self._arrival.release()

    def _expire(self, command: Command) -> None:
        with self._lock, contextlib.suppress(ValueError):
            self._waiting.remove(command)
        command.refuse(Refusal.BUSY, "the receiver did not answer in time")


def _problem_with(name: str, args: list[Any]) -> str | None:
    # No message repeats an argument: coordinates must not reach anyone's log.
    if any(isinstance(arg, float) and not math.isfinite(arg) for arg in args):
        return "numbers must be finite"
    if any(isinstance(arg, str) and len(arg) > MAX_ARGUMENT for arg in args):
        return f"text must be at most {MAX_ARGUMENT} characters long"
    match name, args:
        case "SetAnnouncements", [kinds] if len(" ".join(kinds)) > MAX_ARGUMENT:
            return f"the kinds must be at most {MAX_ARGUMENT} characters long in all"
        case "Select", [service] if not service.strip():
            return "name a service"
        case "StorePreset" | "SelectPreset" | "ClearPreset", [n, *_] if not 1 <= n <= PRESETS:
            return f"presets are numbered from 1 to {PRESETS}"
        case "SetVolume", [volume] if not 0 <= volume <= 1:
            return "the volume must be between 0 and 1"
        case "SetPosition", [lat, lon, _] if abs(lat) > 90 or abs(lon) > 180:
            return "the latitude must be within ±90° and the longitude within ±180°"
        case "SetPosition", [_, _, accuracy] if accuracy < 0:
            return "the accuracy must be in metres, or 0 for unknown"
    return None
