"""A recording on disk, read by window and in mV."""

from collections.abc import Collection, Sequence
from copy import copy
from pathlib import Path

import numpy as np

from cohort.arrays import Floats
from cohort.errors import InputError
from cohort.io.readers.beat_files import BeatSource
from cohort.io.readers.channels import cardiac_channels, match_channels, millivolts_per
from cohort.io.readers.formats import find_format
from cohort.io.readers.source import SignalSource

SIMULATED_COMMENT = "Simulated by cohort: not a recording of any person."


class Recording:
    """The cardiac leads of one file. Get one from `open_recording`."""

    def __init__(
        self,
        path: Path,
        source: SignalSource,
        lead_channels: list[int],
        units: list[str],
        scales: list[float],
    ) -> None:
        self.path = path
        self.fs_hz = source.fs_hz
        self.n_samples = source.n_samples
        self.channels = source.channels
        """The name of every signal in the file, cardiac or not."""
        self.units, self.notes = units, source.notes
        self.lead_channels = lead_channels
        """Where in `channels` the leads are that `read` returns."""
        names = [self.channels[index] for index in lead_channels]
        self.leads = [
            name if names.count(name) == 1 else f"{name} {index}"
            for name, index in zip(names, lead_channels, strict=True)
        ]
        """The leads' names. A name that the file repeats gets its channel's number."""
        self._source, self._scales = source, scales

    def without(self, leads: Collection[str]) -> "Recording":
        kept, fewer = [at for at, name in enumerate(self.leads) if name not in leads], copy(self)
        fewer.leads, fewer.lead_channels = (
            [self.leads[at] for at in kept],
            [self.lead_channels[at] for at in kept],
        )
        fewer._scales = [self._scales[at] for at in kept]
        return fewer

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.fs_hz

    @property
    def has_signal(self) -> bool:
        """False for a file of beats, and for a header whose signal files are all missing."""
        return self._source.has_signal()

    @property
    def simulated(self) -> bool:
        return SIMULATED_COMMENT in self._source.comments

    def read(self, start_s: float = 0.0, end_s: float | None = None) -> Floats:
        """Return mV, shape (n_samples, n_leads), cut to the record. Invalid samples are NaN."""
        stop = self.n_samples if end_s is None else round(end_s * self.fs_hz)
        return self.read_samples(round(start_s * self.fs_hz), stop)

    def read_samples(self, start: int, stop: int) -> Floats:
        """As `read`, from sample `start` up to but without `stop`."""
        start, stop = max(start, 0), min(stop, self.n_samples)
        if stop <= start or not self.lead_channels:
            return np.empty((0, len(self.lead_channels)))
        signal = self._source.read(start, stop, self.lead_channels)
        return signal if set(self._scales) == {1.0} else signal * np.array(self._scales)

    def damage(self) -> str | None:
        """Say why the signal cannot be analysed, as far as the header and file sizes tell."""
        if beats_within(self):
            return f"{self.path.name} holds beats, but no signal"
        if not self.channels or not self.n_samples:
            return f"{self.path.name} declares no signal"
        if not self.lead_channels:
            return (
                f"none of {', '.join(self.channels)} is a cardiac lead in volts, mV or µV; "
                "if one is, give channels or units"
            )
        return self._source.damage()


def beats_within(recording: Recording) -> BeatSource | None:
    """Return what a file of beats holds, or None for any other recording."""
    return recording._source if isinstance(recording._source, BeatSource) else None


def open_recording(
    path: str | Path,
    *,
    fs_hz: float | None = None,
    units: str | None = None,
    channels: Sequence[str] = (),
    counts_per_mv: float | None = None,
) -> Recording:
    """Open a recording, reading only its header.

    Parameters
    ----------
    path
        The file. For WFDB: the header, the signal file, or the name without an ending.
    fs_hz
        The rate in Hz of a file that states none. A different stated rate is an error.
    units
        V, mV or uV, in place of the file's own unit for the leads.
    channels
        Names, patterns or numbers of the leads; by default every cardiac signal.
    counts_per_mv
        The gain of every lead, in place of the header's own.

    Examples
    --------
    >>> recording = cohort.open_recording("recordings/sim_rest_free01_1", channels=["II", "V1"])
    >>> recording.read(start_s=0, end_s=2).shape
    (1000, 2)
    """
    if fs_hz is not None and not 0 < fs_hz < np.inf:
        raise InputError(f"{path}: the sampling rate must be above 0, not {fs_hz:g}.")
    file_format, main_file = find_format(Path(path))
    source = file_format.open(main_file, fs_hz)
    if units is not None and millivolts_per(units) is None:
        raise InputError(f"{main_file}: units must be V, mV or uV, not '{units}'.")
    try:
        leads = match_channels(source.channels, channels)
    except ValueError as error:
        raise InputError(f"{main_file}: {error}") from None
    for own_units in (source.units, [units or ""] * len(source.channels)):
        leads = leads or cardiac_channels(
            source.channels, own_units, among_others=source.mixes_signals
        )
    source.choose(leads)
    if fs_hz is not None and abs(fs_hz - source.fs_hz) > 1e-3 * source.fs_hz:
        raise InputError(
            f"{main_file}: is sampled at {source.fs_hz:g} Hz, but fs_hz says {fs_hz:g}. "
            "Correct one of them, or leave fs_hz empty."
        )
    stated = [units if units and i in leads else unit for i, unit in enumerate(source.units)]
    for index in leads:
        if millivolts_per(stated[index]) is None:
            raise InputError(
                f"{main_file}: channel '{source.channels[index]}' is in '{stated[index]}', "
                "which is no voltage. Choose other channels, or give units."
            )
    scales = [millivolts_per(stated[index]) or 1.0 for index in leads]
    if counts_per_mv is not None:
        gains = source.counts_per_unit
        if gains is None or not counts_per_mv > 0:
            raise InputError(
                f"{main_file}: counts_per_mv must be above 0, "
                "and needs a WFDB record of one segment, or ISHNE."
            )
        scales = [gains[index] / counts_per_mv for index in leads]
    return Recording(main_file, source, leads, stated, scales)
