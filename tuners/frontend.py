"""What every source of IQ samples offers, real or simulated."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

SAMPLE_RATE = 2_048_000
RETUNE_SECONDS = 0.05  # from tuning to the first sample: exact when simulated, else typical

# I and Q interleaved, as they came. Conversion costs, so it waits until a symbol is needed.
RawIq = NDArray[np.uint8] | NDArray[np.int16] | NDArray[np.float32]


class Block(Protocol):
    """A run of those values: an array, or a stretch of a file that is read where it is sliced."""

    def __len__(self) -> int: ...

    def __getitem__(self, whole_samples: slice, /) -> RawIq: ...


class Frontend(Protocol):
    """A real device has more attributes, for which a recording has no need.

    `age`: for how many seconds the newest sample had waited when `read` returned it.
    `overloaded`: whether the converter clips and the gain cannot cure it.
    `confirms_tuning`: False if samples of the former channel may still slip through.
    """

    @property
    def fault(self) -> str | None:
        """Why no samples come, or None while the device works."""

    def tune(self, frequency_hz: int | None, now: float) -> None:
        """No sample from before this call is read after it. None stops the device."""

    def read(self, now: float) -> Sequence[Block | None]:
        """Return the blocks that have arrived by `now`, without waiting for hardware.

        None stands where samples were lost. The caller may keep the blocks.
        """

    def locked(self, offset_hz: float) -> None:
        """Learn from a good signal that was found this far above the tuned frequency."""

    def close(self) -> None: ...
