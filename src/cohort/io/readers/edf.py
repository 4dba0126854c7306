"""EDF, EDF+ and BDF, through edfio. Gaps become invalid samples, so that times stay true."""

import re
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from cohort.arrays import Floats
from cohort.errors import InputError, blaming
from cohort.io.readers.source import SignalSource

_MAX_SPAN_S = 400 * 86_400
_MARGIN = 16
"""Samples of a slower lead that are read on each side, to interpolate it."""


def read_edf(path: Path) -> Any:
    with path.open("rb") as file:
        is_bdf = file.read(1) == b"\xff"
    # The library warns of a wrong length and mends it; `damage` reports that instead.
    with blaming(path, "is not a valid EDF file"), warnings.catch_warnings(action="ignore"):
        return (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")


def _as_typed(field: str) -> str:
    """The format allows only ASCII, and writers put µ in either of two encodings."""
    try:
        return field.encode("latin-1").decode().strip("\0 ")
    except UnicodeError:
        return field.strip("\0 ")


class EdfSource(SignalSource):
    mixes_signals = True

    def __init__(self, path: Path) -> None:
        self._path, edf = path, read_edf(path)
        self._signals = edf.signals
        if not self._signals:
            raise InputError(
                f"{path}: holds only annotations. Name it in a recording's annotations column."
            )
        with blaming(path, "is not a valid EDF file"), path.open("rb") as file:
            self._n_promised = int(file.read(244)[236:])
            self._n_records, self._record_s = edf.num_data_records, float(edf.data_record_duration)
            self.channels = [
                _as_typed(s.label) or f"channel {n}" for n, s in enumerate(self._signals)
            ]
            self.units = [_as_typed(signal.physical_dimension) for signal in self._signals]
            self._ranges = [
                (*signal.digital_range, *signal.physical_range) for signal in self._signals
            ]
            self._onsets_s = self._record_onsets_s(edf.reserved[3:5] == "+D")
            self._rates_hz = [float(signal.sampling_frequency) for signal in self._signals]
        if not (self._record_s > 0 and 0 < min(self._rates_hz) <= max(self._rates_hz) < np.inf):
            raise InputError(f"{path}: its header gives no usable sampling rate.")
        self.choose([])

    def _record_onsets_s(self, has_gaps: bool) -> Floats:
        """The library does not give these: each data record of EDF+D starts with its own time."""
        if not has_gaps or not self._n_records:
            return np.arange(self._n_records) * self._record_s
        content = np.memmap(self._path, np.uint8, "r")
        n_signals, width = int(bytes(content[252:256])), 3 if content[0] == 0xFF else 2
        fields = bytes(content[256 : 256 * (n_signals + 1)])
        labels = [fields[16 * n : 16 * n + 16] for n in range(n_signals)]
        sizes = [width * int(fields[216 * n_signals + 8 * n :][:8]) for n in range(n_signals)]
        own = next(n for n, label in enumerate(labels) if label[1:15] == b"DF Annotations")
        starts = 256 * (n_signals + 1) + sum(sizes[:own]) + sum(sizes) * np.arange(self._n_records)
        found = (re.match(rb"[+-][\d.]+", bytes(content[start : start + 40])) for start in starts)
        onsets_s = np.array([float(time[0]) if time else np.nan for time in found])
        in_order = np.all(np.diff(onsets_s) > self._record_s - 1e-4)
        if not (in_order and np.ptp(onsets_s) < _MAX_SPAN_S):
            raise ValueError("its data records overlap, or have no times")
        return onsets_s - onsets_s[0]

    def choose(self, channels: list[int]) -> None:
        """The rate is that of the fastest lead."""
        rates_hz = {self._rates_hz[channel] for channel in channels} or set(self._rates_hz)
        self.fs_hz = max(rates_hz)
        self._starts = np.round(self._onsets_s * self.fs_hz).astype(np.int64)
        self._per_record = round(self._record_s * self.fs_hz)
        self.n_samples = int(self._starts[-1]) + self._per_record if self._n_records else 0
        self._chosen = channels
        self._breaks = np.flatnonzero(np.diff(self._starts) > self._per_record + 1) + 1
        notes = []
        if channels and len(rates_hz) > 1:
            notes.append(
                f"its leads have different rates; the slower are interpolated to {self.fs_hz:g} Hz"
            )
        if len(self._breaks):
            lost_s = self.n_samples / self.fs_hz - self._n_records * self._record_s
            notes.append(f"it has gaps of {lost_s:.4g} s in all, which are read as invalid samples")
        if 0 < self._n_promised < self._n_records:
            notes.append(
                f"it holds more than the {self._n_promised * self._record_s:g} "
                "s that its header states; all is read"
            )
        self.notes = notes

    def read(self, start: int, stop: int, channels: list[int]) -> Floats:
        values = np.full((stop - start, len(channels)), np.nan)
        edges = [0, *self._breaks.tolist(), self._n_records]
        for first, last in pairwise(edges):
            origin = int(self._starts[first])
            low, high = max(start, origin), min(stop, origin + (last - first) * self._per_record)
            for column, channel in enumerate(channels) if low < high else ():
                values[low - start : high - start, column] = self._stretch(
                    channel, first, last, low - origin, high - origin
                )
        return values

    def _stretch(self, channel: int, first: int, last: int, start: int, stop: int) -> Floats:
        """Read from the unbroken run of data records `first` to `last`, counting from its start."""
        signal, rate_hz = self._signals[channel], self._rates_hz[channel]
        per_record, ratio = signal.samples_per_data_record, rate_hz / self.fs_hz
        margin = 0 if ratio == 1 else _MARGIN
        low = max(int(start * ratio) - margin, 0)
        high = min(int(stop * ratio) + margin, (last - first) * per_record)
        start_s, stop_s = ((first * per_record + at) / rate_hz for at in (low, high))
        with blaming(self._path, "its signal cannot be read"):
            counts = signal.get_digital_slice(start_s, stop_s)
        digital_low, digital_high, physical_low, physical_high = self._ranges[channel]
        gain = (physical_high - physical_low) / (digital_high - digital_low)
        values = physical_low + gain * (counts.astype(float) - digital_low)
        if ratio != 1:
            from scipy.interpolate import make_interp_spline

            spline = make_interp_spline(np.arange(low, high), values, k=min(3, len(values) - 1))
            values = spline(np.minimum(np.arange(start, stop) * ratio, high - 1))
        return values

    def damage(self) -> str | None:
        for channel in self._chosen:
            digital_low, digital_high, physical_low, physical_high = self._ranges[channel]
            if digital_low >= digital_high or not 0 < abs(physical_high - physical_low) < np.inf:
                return (
                    f"{self.channels[channel]} has no scale: its minimum and maximum are the same"
                )
        if self._n_records >= self._n_promised:
            return None
        return (
            f"{self._path.name} is cut short: it holds {self._n_records * self._record_s:g} of the "
            f"{self._n_promised * self._record_s:g} s that its header promises"
        )
