"""A fast way into the two commonest WFDB layouts.

The wfdb library parses the header again and sums a checksum for every window, which on a long
record takes longer than finding its beats. The tests hold this reader to the library's values.
"""

from pathlib import Path
from typing import Any

import numpy as np

from cohort.arrays import Floats
from cohort.errors import InputError

_INVALID = {"16": -(2**15), "212": -(2**11)}


def is_plain(header: Any) -> bool:
    """Whether all signals lie in one file of format 16 or 212, one sample a frame, unskewed."""
    return bool(
        getattr(header, "file_name", None)
        and len(set(zip(header.file_name, header.fmt, strict=True))) == 1
        and header.fmt[0] in _INVALID
        and all(count in (None, 1) for count in header.samps_per_frame)
        and not any(header.skew)
    )


def read_plain(header: Any, folder: Path, start: int, stop: int, channels: list[int]) -> Floats:
    file, file_format = folder / header.file_name[0], header.fmt[0]
    first, count = start * header.n_sig, (stop - start) * header.n_sig
    offset = header.byte_offset[0] or 0
    try:
        if file_format == "16":
            counts = np.fromfile(file, "<i2", count, offset=offset + 2 * first)
        else:
            n_samples = count + first % 2
            packed = np.fromfile(
                file, np.uint8, -(-3 * n_samples // 2), offset=offset + first // 2 * 3
            )
            counts = _unpacked(packed)[first % 2 : n_samples]
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}).") from None
    if len(counts) < count:
        raise InputError(f"{file}: is shorter than its header says.")
    leads = np.empty((len(channels), stop - start))
    for lead, channel in zip(leads, channels, strict=True):
        own = counts[channel :: header.n_sig].copy()
        np.subtract(own, header.baseline[channel], out=lead, dtype=float)
        lead /= header.adc_gain[channel]
        if own.min() == _INVALID[file_format]:
            lead[own == _INVALID[file_format]] = np.nan
    return leads.T


def _unpacked(packed: np.ndarray) -> np.ndarray:
    """Format 212 keeps two 12-bit samples in three bytes."""
    whole = np.append(packed, np.zeros(-len(packed) % 3, np.uint8))
    low, middle, high = (whole[part::3].astype(np.int16) for part in range(3))
    counts = np.empty(2 * len(low), np.int16)
    # Shifted to the top and back, which spreads the sign.
    counts[::2] = ((middle << 12) | (low << 4)) >> 4
    counts[1::2] = (((middle >> 4) << 12) | (high << 4)) >> 4
    return counts[: 2 * len(packed) // 3]
