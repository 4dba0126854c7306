"""A fast way into the two commonest WFDB layouts.

The wfdb library takes longer over a 12-lead header than the detector over its ECG, and parses it
again for every window. The tests hold this reader to the library's values.
"""

import re
from pathlib import Path

import numpy as np

from cohort.arrays import Floats
from cohort.errors import InputError
from cohort.io.readers.source import SignalSource, cut_short
from cohort.io.readers.wfdb.files import BYTES_PER_SAMPLE, frames_in, missing_file

_INVALID = {"16": -(2**15), "212": -(2**11)}
_RECORD_LINE = re.compile(r"[\w-]+\s+(\d+)\s+(\d+(?:\.\d+)?)\s+([1-9]\d*)(?:\s.*)?")
_SIGNAL_LINE = re.compile(
    r"(?P<file>[\w.-]+)\s+(?P<format>16|212)(?:\+(?P<offset>\d+))?"
    r"\s+(?P<gain>-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>\S+))?"
    r"\s+\d+\s+(?P<zero>-?\d+)\s+-?\d+\s+-?\d+\s+\d+(?:\s+(?P<name>.+))?"
)
_DEFAULT_GAIN = 200.0


def open_plain(header_file: Path, lines: list[str], comments: list[str]) -> SignalSource | None:
    """Return None for another layout, and for a header that leaves fields out."""
    record = _RECORD_LINE.fullmatch(lines[0])
    signals = [found for line in lines[1:] if (found := _SIGNAL_LINE.fullmatch(line))]
    layouts = {(found["file"], found["format"], int(found["offset"] or 0)) for found in signals}
    if not record or not int(record[1]) == len(signals) == len(lines) - 1:
        return None
    if len(layouts) != 1 or not float(record[2]):
        return None
    return _PlainSource(header_file, record, signals, comments)


class _PlainSource(SignalSource):
    """All signals lie in one file of format 16 or 212, one sample a frame, unskewed."""

    def __init__(
        self, header_file: Path, record: re.Match, signals: list[re.Match], comments: list[str]
    ) -> None:
        self.fs_hz, self.n_samples, self.comments = float(record[2]), int(record[3]), comments
        self.channels = [found["name"] or f"channel {index}" for index, found in enumerate(signals)]
        self.units = [found["unit"] or "mV" for found in signals]
        self._gains = [float(found["gain"]) or _DEFAULT_GAIN for found in signals]
        self._baselines = [int(found["baseline"] or found["zero"]) for found in signals]
        self.counts_per_unit = self._gains
        self._header_file, self._file = header_file, header_file.parent / signals[0]["file"]
        self._format, self._offset = signals[0]["format"], int(signals[0]["offset"] or 0)
        # Some writers pad a file to whole blocks.
        if self._file.is_file() and self._frames_on_disk() > 1.05 * self.n_samples + 512 > 512:
            self.notes = [
                f"its signal file holds {self._frames_on_disk()} samples, and only its header's "
                f"{self.n_samples} are read; the header's length or format may be wrong"
            ]

    def read(self, start: int, stop: int, channels: list[int]) -> Floats:
        file, n_signals, invalid = self._file, len(self.channels), _INVALID[self._format]
        first, count = start * n_signals, (stop - start) * n_signals
        try:
            if self._format == "16":
                counts = np.fromfile(file, "<i2", count, offset=self._offset + 2 * first)
            else:
                n_samples, offset = count + first % 2, self._offset + first // 2 * 3
                packed = np.fromfile(file, np.uint8, -(-3 * n_samples // 2), offset=offset)
                counts = _unpacked(packed)[first % 2 : n_samples]
        except OSError as error:
            raise InputError(f"{file}: cannot be read ({error.strerror}).") from None
        if len(counts) < count:
            raise InputError(f"{file}: is shorter than its header says.")
        leads = np.empty((len(channels), stop - start))
        for lead, channel in zip(leads, channels, strict=True):
            own = counts[channel::n_signals].copy()
            np.subtract(own, self._baselines[channel], out=lead, dtype=float)
            lead /= self._gains[channel]
            if own.min() == invalid:
                lead[own == invalid] = np.nan
        return leads.T

    def has_signal(self) -> bool:
        return self._file.is_file()

    def damage(self) -> str | None:
        if not self._file.is_file():
            return missing_file(self._file, self._header_file)
        return cut_short(self._file.name, self._frames_on_disk(), self.n_samples)

    def _frames_on_disk(self) -> int:
        frame_bytes = len(self.channels) * BYTES_PER_SAMPLE[self._format]
        return frames_in(self._file, self._offset, frame_bytes)


def _unpacked(packed: np.ndarray) -> np.ndarray:
    """Format 212 keeps two 12-bit samples in three bytes."""
    whole = np.append(packed, np.zeros(-len(packed) % 3, np.uint8))
    low, middle, high = (whole[part::3].astype(np.int16) for part in range(3))
    counts = np.empty(2 * len(low), np.int16)
    # Shifted to the top and back, which spreads the sign.
    counts[::2] = ((middle << 12) | (low << 4)) >> 4
    counts[1::2] = (((middle >> 4) << 12) | (high << 4)) >> 4
    return counts[: 2 * len(packed) // 3]
