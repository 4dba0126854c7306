"""WFDB signals, read through the wfdb library."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from cohort.arrays import Floats
from cohort.errors import InputError
from cohort.io.wfdb_files import header_text, record_files
from cohort.io.wfdb_plain import is_plain, read_plain

# The FLAC formats have no fixed size, so they are not here.
_BYTES_PER_SAMPLE = {
    **{"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4},
    **{"212": 3 / 2, "310": 4 / 3, "311": 4 / 3},
}
_SIGNAL_LINE = re.compile(
    rf"[!-~]+\s+({'|'.join(_BYTES_PER_SAMPLE)}|0|508|516|524)(x\d+)?(:\d+)?(\+\d+)?"
    r"(\s+-?\d*\.?\d*(e[+-]?\d+)?(\(-?\d+\))?(/\S*)?(\s+-?\d+(\s.*)?|\s+[A-Za-z].*)?)?"
)
_RECORD_LINE = re.compile(r"\S+\s+\d+(\s+\d*\.?\d+\.?(/\S+)?(\s+\d+(\s.*)?)?)?")


@contextmanager
def blaming(path: Path, what: str) -> Iterator[None]:
    """Report a failure inside the wfdb library, which raises bare exceptions, as the file's."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"{path}: {what} ({type(error).__name__}: {error}).") from error


class WfdbSource:
    def __init__(self, header_file: Path) -> None:
        self._header_file = header_file
        self._name = str(header_file.absolute().with_suffix(""))
        lines = _checked_lines(header_file)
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
        self.comments = list(header.comments or [])
        self._plain = header if not segmented and is_plain(header) else None
        self._length_is_stated = bool(header.sig_len)
        self.n_samples = int(
            header.sig_len or min(self._frames_on_disk(layout).values(), default=0)
        )

    def read(self, start: int, stop: int, channels: list[int]) -> Floats:
        if self._plain is not None:
            return read_plain(self._plain, self._header_file.parent, start, stop, channels)
        # Without a stated length the library can only read to the end.
        last = stop if self._length_is_stated else None
        with blaming(self._header_file, "its signal cannot be read"):
            record = wfdb.rdrecord(self._name, sampfrom=start, sampto=last, channels=channels)
        return np.asarray(record.p_signal[: stop - start])

    def damage(self) -> str | None:
        for file in record_files(self._header_file):
            if not file.is_file():
                return f"{file.name}, which {self._header_file.name} names, is missing"
        for segment in self._segments:
            for name, n_frames in self._frames_on_disk(segment).items():
                if n_frames < (segment.sig_len or 0):
                    return (
                        f"{name} is cut short: it holds {n_frames} of the "
                        f"{segment.sig_len} samples that its header promises"
                    )
        return None

    def _frames_on_disk(self, segment: Any) -> dict[str, int]:
        frame_bytes: Counter[str] = Counter()
        offsets = {}
        for index, name in enumerate(segment.file_name or []):
            if segment.fmt[index] in _BYTES_PER_SAMPLE:
                size = _BYTES_PER_SAMPLE[segment.fmt[index]] * (segment.samps_per_frame[index] or 1)
                frame_bytes.update({name: size})
                offsets[name] = segment.byte_offset[index] or 0
        folder = self._header_file.parent
        return {
            name: max(int(((folder / name).stat().st_size - offsets[name]) / size + 1e-6), 0)
            for name, size in frame_bytes.items()
            if (folder / name).is_file()
        }


def _checked_lines(header_file: Path) -> list[str]:
    """Return the header's lines. The library misreads a garbled rate or gain without a word."""
    if b"\0" in header_file.read_bytes()[:4]:
        raise InputError(f"{header_file}: is in UTF-16. Save it as plain ASCII text.")
    lines = [line.strip() for line in header_text(header_file).split("\n")]
    lines = [line for line in lines if line and not line.startswith("#")]
    if not lines or not _RECORD_LINE.fullmatch(lines[0]):
        raise InputError(
            f"{header_file}: is not a valid WFDB header. Its first line should give a name, "
            "the number of signals, the rate and the length."
        )
    for line in lines[1:] if "/" not in lines[0].split()[0] else ():
        if not _SIGNAL_LINE.fullmatch(line):
            raise InputError(
                f"{header_file}: cannot read the line '{line[:80]}'. It should give a file name in "
                "ASCII, a WFDB format, a gain such as 200.5/mV, and whole numbers."
            )
    return lines


def _units(signal_lines: list[str], parsed: list[str] | None) -> list[str]:
    """The library drops non-ASCII letters, which would turn µV into V."""
    gains = [[*line.split(), "", ""][2] for line in signal_lines]
    return [gain.partition("/")[2] or unit for gain, unit in zip(gains, parsed or [], strict=False)]
