"""The rules as one: signals go in; what to present comes out, and why the rest is not presented.

signal -> on air -> matching -+-> alert mode, for speech
                              +-> texts
"""

from collections.abc import Callable, Iterator
from weakref import WeakSet

from tuners.dab.fic.ews import Phase
from vehicle.core.alerts.matching import Listener
from vehicle.core.alerts.mode import Alert, AlertMode, Reception, State
from vehicle.core.alerts.model import REPEAT, Message, Signal, Switch
from vehicle.core.alerts.on_air import OnAir
from vehicle.core.alerts.texts import Texts


class Rules:
    def __init__(self, listener: Listener) -> None:
        self.mode = AlertMode(listener)
        self.on_air = OnAir(wanted=self.mode)
        self.texts = Texts()
        self.listener = listener
        self.told: WeakSet[Message] = WeakSet()  # presented, or reported as ignored
        self._reasons: dict[Message, str] = {}  # what to say of the others, when it is sure

    def hear(self, signal: Signal, now: float) -> None:
        if signal.phase is Phase.HEARTBEAT:
            self.listener.dismissals.all_clear(signal.identity)
        once = signal.lasts is not None  # such a text has no course to follow
        message = Message(signal, signal, signal.t) if once else self.on_air.hear(signal)
        if message is None or message.ending:
            return
        if not signal.identity.text_only:
            self.mode.evaluate(message, signal, now)
        elif objection := self.listener.objection(signal, signal.area, None):
            self._reasons[message] = objection
        else:
            self.texts.offer(message)

    def step(
        self,
        now: float,
        reception: Callable[[Alert], Reception],
        free: bool,
        sounded: float,
        late: bool = False,
    ) -> list[Switch]:
        """As AlertMode.step, with the texts. Those give way to a `late` warning too."""
        mode, texts = self.mode, self.texts
        switches = mode.step(now, reception, free, sounded)
        if texts.shown or texts.waiting:
            speaking = late or mode.playing is not None
            free = (
                free and self.listener.present and not (speaking or mode.next_up(now) or switches)
            )
            switches[:0] = texts.step(now, speaking, free)
        self.told.update(switch.message for switch in switches)
        return switches

    def end(self, message: Message, now: float) -> None:
        """The user ends it."""
        self.mode.terminate(message, now)
        self.texts.cancel(message)

    def forget_all(self, now: float) -> None:
        for message in [*self.mode.alerts, *filter(None, [self.texts.shown])]:
            self.end(message, now)
        self.texts.waiting.clear()
        self.mode.alerts.clear()
        self.on_air.forget_all()

    def ignored(self, now: float) -> Iterator[tuple[Message, str]]:
        """Each message that is not presented, once, with the reason."""
        alerts = self.mode.alerts
        for alert in alerts.values():
            if reason := self._reason(alert):
                self._reasons[alert.message] = reason
        for text in self.texts.waiting:
            if text.opening.lasts is None and now - text.opening.t > REPEAT:
                self._reasons[text] = "busy"
        for message, reason in list(self._reasons.items()):
            if message not in alerts or self._is_sure(alerts[message], reason, now):
                del self._reasons[message]
                if message not in self.told:
                    self.told.add(message)
                    yield message, reason

    def _reason(self, alert: Alert) -> str | None:
        if alert.state is not State.WAITING:
            return alert.objection
        playing = self.mode.playing
        return "busy" if playing and playing.rank <= alert.rank else "not_receivable"

    def _is_sure(self, alert: Alert, reason: str, now: float) -> bool:
        if alert.state is not State.WAITING:
            return alert.is_judged
        if reason == "busy":
            return now - alert.since > REPEAT
        return alert.reception is Reception.ABSENT
