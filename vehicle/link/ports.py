"""What the link needs of a CAN signal or a GPIO line, and how it outlives their faults."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from math import inf
from typing import Generic, TypeVar

RETRY = 1.0  # seconds

Read = Callable[[], list[bool]]  # the readings since the last call
Write = Callable[[str, float], None]  # takes AudioFocus and the time
T = TypeVar("T")


class Port(Generic[T]):
    """A device that may be absent, or go away. It is opened at first use, and after a fault."""

    def __init__(self, name: str, opener: Callable[[], AbstractContextManager[T]]) -> None:
        self.fault: str | None = None
        self._name, self._opener = name, opener
        self._stack = ExitStack()
        self._device: T | None = None
        self._next_try = -inf

    def use(self, action: Callable[[T], object], now: float) -> None:
        if now < self._next_try:
            return
        try:
            if self._device is None:
                self._device = self._stack.enter_context(self._opener())
            action(self._device)
            self.fault = None
        except OSError as error:
            self.fault, self._next_try = f"{self._name}: {error.strerror or error}", now + RETRY
            self.close()

    def close(self) -> None:
        self._device = None
        with suppress(OSError):
            self._stack.close()


@contextmanager
def as_os_error(*kinds: type[Exception]) -> Iterator[None]:
    """For the libraries' own errors."""
    try:
        yield
    except kinds as error:
        raise OSError(str(error)) from error
