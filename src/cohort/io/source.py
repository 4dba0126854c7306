"""What a format's reader supplies."""

from typing import Protocol

from cohort.arrays import Floats


class SignalSource(Protocol):
    """An open file. Its faults are raised as `InputError`."""

    fs_hz: float
    n_samples: int
    channels: list[str]
    units: list[str]
    comments: list[str]

    def read(self, start: int, stop: int, channels: list[int]) -> Floats:
        """Return shape (stop - start, len(channels)), in the file's units."""

    def damage(self) -> str | None:
        """Say what is missing from the files, without reading their samples."""
