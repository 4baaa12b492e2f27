"""What a part of the benchmark is asked to measure."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import mkdtemp

from testbench.rigs.receiver import Receiver
from testbench.speed.figure import Figure


@dataclass(frozen=True)
class Job:
    folder: Path  # for temporary files
    seconds: float = 60
    seed: int = 0
    eti_only: bool = False
    command: tuple[str, ...] = ()  # in place of our own `dabwarn`
    against: tuple[str, ...] = ()  # another commit's `dabwarn`

    def receiver(self) -> Receiver:
        """One with no stored state."""
        return Receiver(Path(mkdtemp(dir=self.folder)), self.command)


Part = Callable[[Job], Iterable[Figure]]


def compared(part: Part, job: Job, at_once: bool = False) -> Iterator[Figure]:
    """Our figures, beside the other commit's if the job names one.

    All signals are seeded, so both hear the same samples. `at_once` is for CPU time, which differs
    more between two runs on a shared host than between two commits.
    """
    if not job.against:
        yield from part(job)
        return
    jobs = [replace(job, command=command, against=()) for command in (job.command, job.against)]
    with ThreadPoolExecutor(2 if at_once else 1) as pool:
        ours, theirs = pool.map(lambda one: list(part(one)), jobs)
    yield from (our.against(their) for our, their in zip(ours, theirs, strict=True))
