"""The rows of the records sheet and of a windows sheet."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cohort.io.recording import Recording


@dataclass(frozen=True)
class RecordSource:
    """All that a record's signal and annotations depend on. Paths start at the study folder."""

    record: str
    path: str
    annotations: list[str] = field(default_factory=list)
    fs_hz: float | None = None
    units: str | None = None
    channels: list[str] = field(default_factory=list)
    reference: list[str] = field(default_factory=list)
    activations: str | None = None
    counts_per_mv: float | None = None

    @property
    def label_files(self) -> list[str]:
        return [*self.annotations, *self.reference]

    def open(self, folder: Path = Path()) -> "Recording":
        from cohort.io.recording import open_recording

        return open_recording(
            folder / self.path,
            fs_hz=self.fs_hz,
            units=self.units,
            channels=self.channels,
            counts_per_mv=self.counts_per_mv,
        )


@dataclass(frozen=True)
class SheetRow:
    """What the records sheet says of a record, besides how to read it."""

    record: str
    subject: str
    group: str | None
    covariates: dict[str, str | float | None]


@dataclass(frozen=True)
class RecordRow:
    source: RecordSource
    subject: str
    group: str | None
    covariates: dict[str, str | float | None]
    cells: dict[str, str]
    place: str

    @property
    def record(self) -> str:
        return self.source.record


@dataclass(frozen=True, order=True)
class Window:
    record: str
    start_s: float
    end_s: float
    window: str
    """A label such as `30min` or `VT`."""
    episode: str = ""
    """Pairs windows within a subject."""
    origin: str = "sheet"
    """What placed the window: the sheet, or something that the study kind names."""

    @property
    def key(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()[:16]
