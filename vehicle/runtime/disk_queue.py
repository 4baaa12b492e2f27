"""Work for the disk, done in order on a thread of its own: a slow disk must not hold the sound."""

from collections.abc import Callable
from queue import SimpleQueue

from vehicle.runtime.worker import start_worker

RETRY = 5.0  # seconds, for whoever finds a `fault`
_MOST_WAITING = 256
_CLOSE_PATIENCE = 2.0


class DiskQueue:
    def __init__(self, name: str) -> None:
        self.fault: str | None = None
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._thread = start_worker(name, self._run)

    def put(self, job: Callable[[], None]) -> None:
        if self._jobs.qsize() < _MOST_WAITING:
            self._jobs.put(job)
        else:
            self.fault = "the disk does not answer"

    def close(self) -> None:
        self._jobs.put(None)
        self._thread.join(_CLOSE_PATIENCE)

    def _run(self) -> None:
        while job := self._jobs.get():
            try:
                job()
                self.fault = None
            except OSError as error:
                self.fault = f"it cannot be written: {error.strerror}"
            except Exception as error:  # so that the work is offered again
                self.fault = repr(error)
