"""WFDB signals, read through the wfdb library."""

from collections import Counter
from pathlib import Path
from typing import Any

import wfdb

from cohort.arrays import Floats
from cohort.errors import InputError, blaming
from cohort.io.readers.source import SignalSource, cut_short
from cohort.io.readers.wfdb.files import (
    BYTES_PER_SAMPLE,
    frames_in,
    has_signal_file,
    missing_file,
    record_files,
)


class WfdbSource(SignalSource):
    def __init__(self, header_file: Path, lines: list[str]) -> None:
        self._header_file = header_file
        self._name = str(header_file.absolute().with_suffix(""))
        with blaming(header_file, "is not a valid WFDB header"):
            header = wfdb.rdheader(self._name, rd_segments=True)
        segmented = isinstance(header, wfdb.MultiRecord)
        self._segments = [s for s in header.segments if s is not None] if segmented else [header]
        layout = self._segments[0]
        names = layout.sig_name or []
        if len(names) != header.n_sig or not header.fs > 0:
            raise InputError(
                f"{header_file}: declares {header.n_sig} signals at {header.fs:g} Hz, "
                f"and describes {len(names)}."
            )
        self.fs_hz = float(header.fs)
        self.channels = [name or f"channel {index}" for index, name in enumerate(names)]
        self.units = list(layout.units or []) if segmented else _units(lines[1:], layout.units)
        self.counts_per_unit = None if segmented else list(header.adc_gain or [])
        self.comments = list(header.comments or [])
        per_frame = [n or 1 for segment in self._segments for n in segment.samps_per_frame or ()]
        if max(per_frame, default=1) > 1:
            self.notes = [
                f"signals with several samples to a frame are averaged to its {self.fs_hz:g} Hz"
            ]
        self._length_is_stated = bool(header.sig_len)
        self.n_samples = int(
            header.sig_len or min(self._frames_on_disk(layout).values(), default=0)
        )

    def read(self, start: int, stop: int, channels: list[int]) -> Floats:
        # Without a stated length the library can only read to the end.
        last = stop if self._length_is_stated else None
        with blaming(self._header_file, "its signal cannot be read"):
            record = wfdb.rdrecord(self._name, sampfrom=start, sampto=last, channels=channels)
        return record.p_signal[: stop - start]

    def has_signal(self) -> bool:
        return has_signal_file(self._header_file)

    def damage(self) -> str | None:
        for file in record_files(self._header_file):
            if not file.is_file():
                return missing_file(file, self._header_file)
        for segment in self._segments:
            for name, n_frames in self._frames_on_disk(segment).items():
                if damage := cut_short(name, n_frames, segment.sig_len or 0):
                    return damage
        return None

    def _frames_on_disk(self, segment: Any) -> dict[str, int]:
        frame_bytes: Counter[str] = Counter()
        offsets = {}
        for index, name in enumerate(segment.file_name or []):
            if segment.fmt[index] in BYTES_PER_SAMPLE:
                size = BYTES_PER_SAMPLE[segment.fmt[index]] * (segment.samps_per_frame[index] or 1)
                frame_bytes.update({name: size})
                offsets[name] = segment.byte_offset[index] or 0
        folder = self._header_file.parent
        return {
            name: frames_in(folder / name, offsets[name], size)
            for name, size in frame_bytes.items()
            if (folder / name).is_file()
        }


def _units(signal_lines: list[str], parsed: list[str] | None) -> list[str]:
    """The library drops non-ASCII letters, which would turn µV into V."""
    gains = [[*line.split(), "", ""][2] for line in signal_lines]
    return [gain.partition("/")[2] or unit for gain, unit in zip(gains, parsed or [], strict=False)]
