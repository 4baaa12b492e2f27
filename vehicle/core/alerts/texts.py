"""Warnings that have a text and no sound. They take turns on the display, and yield to speech."""

from weakref import WeakSet

from vehicle.core.alerts.model import SILENCE, STALE, Ending, Message, Switch

MAX_TEXTS = 16
_SHORTEST_TURN = 4.0


class Texts:
    """Most are sent once, and shown for a set time. Television's lasts while it is signalled."""

    def __init__(self) -> None:
        self.shown: Message | None = None
        self.waiting: list[Message] = []
        self._since = 0.0
        self._cancelled: WeakSet[Message] = WeakSet()

    def offer(self, text: Message) -> None:
        known = text is self.shown or text in self.waiting or text in self._cancelled
        if not known and len(self.waiting) < MAX_TEXTS:
            self.waiting.append(text)

    def cancel(self, text: Message) -> None:
        self._cancelled.add(text)

    def step(self, now: float, speaking: bool, free: bool) -> list[Switch]:
        """A text gives way while an alert is `speaking`, and starts only when all is `free`."""
        switches = []
        if self.shown and (reason := self._why_to_end(self.shown, now, speaking)):
            switches.append(Switch(self.shown, Ending(reason)))
            self.shown = None
        self.waiting = [text for text in self.waiting if _is_on_offer(text, now)]
        if self.waiting and free and not self.shown:
            self.shown, self._since = self.waiting.pop(0), now
            switches.append(Switch(self.shown))
        return switches

    def _why_to_end(self, text: Message, now: float, speaking: bool) -> str | None:
        lasts, shown_for = text.opening.lasts, now - self._since
        if text in self._cancelled:
            return "cancelled"
        if text.ending or speaking:
            return text.ending.reason if text.ending else "replaced"
        if lasts is None:
            return "lost" if now - text.carried > SILENCE else None
        if shown_for > lasts:
            return "end"
        # A text that had to wait is shown late, but not at the cost of one that is still new.
        outdated = not _is_new(text, now) and any(_is_new(other, now) for other in self.waiting)
        return "replaced" if outdated and shown_for > _SHORTEST_TURN else None


def _is_on_offer(text: Message, now: float) -> bool:
    return text.opening.lasts is not None or (not text.ending and now - text.carried < STALE)


def _is_new(text: Message, now: float) -> bool:
    """Whether it would still be on the display, had it been shown as it came."""
    return text.opening.lasts is not None and now - text.opening.t <= text.opening.lasts
