"""What a format's reader supplies."""

from dataclasses import dataclass, field

from cohort.arrays import Floats


class SignalSource:
    """An open file. Its faults are raised as `InputError`."""

    fs_hz: float
    n_samples: int
    channels: list[str]
    units: list[str]
    comments: tuple[str, ...] | list[str] = ()
    notes: tuple[str, ...] | list[str] = ()
    """What was unusual, and how it was read."""
    counts_per_unit: list[float] | None = None
    mixes_signals = False
    """Whether the format is as likely to hold a sleep study as an ECG."""

    def has_signal(self) -> bool:
        """False if there is none at all, as opposed to a damaged one."""
        return bool(self.channels)

    def choose(self, channels: list[int]) -> None:
        """Be told which channels will be read, in case the rate depends on that."""

    def read(self, start: int, stop: int, channels: list[int]) -> Floats:
        """Return shape (stop - start, len(channels)), in the file's units."""
        raise NotImplementedError

    def damage(self) -> str | None:
        """Say what is missing from the files, without reading their samples."""
        return None


@dataclass
class LoadedSource(SignalSource):
    """A file that can only be read whole."""

    fs_hz: float
    channels: list[str]
    units: list[str]
    values: Floats
    n_promised: int = 0
    notes: list[str] = field(default_factory=list)
    mixes_signals: bool = False

    def __post_init__(self) -> None:
        self.n_samples = len(self.values)

    def read(self, start: int, stop: int, channels: list[int]) -> Floats:
        return self.values[start:stop, channels]

    def damage(self) -> str | None:
        return cut_short("the export", self.n_samples, self.n_promised)


def cut_short(name: str, n_samples: int, n_promised: int) -> str | None:
    if n_samples >= n_promised:
        return None
    return f"{name} is cut short: it holds {n_samples} of the {n_promised} samples that its header promises"
