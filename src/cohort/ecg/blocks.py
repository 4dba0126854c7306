"""Long signals, cut into the fixed blocks that are analysed one at a time.

The blocks depend only on the signal's length, and not on how much is read at once, so neither
do the results.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cohort.arrays import Flags, Floats
from cohort.dsp.hum.removal import remove_hum
from cohort.ecg.hum import HumTally
from cohort.errors import InputError

BLOCK_S, MARGIN_S = 600, 10
MIN_FS_HZ, MAX_FS_HZ = 50, 50_000
# Two blocks may place one beat a little apart.
_SEAM_S = 0.1


class Signal(Protocol):
    """Leads in mV that can be read by sample."""

    fs_hz: float
    n_samples: int
    lead_channels: list[int]

    @property
    def leads(self) -> list[str]: ...

    def read_samples(self, start: int, stop: int) -> Floats: ...


class ArraySignal:
    def __init__(self, signal_mv: object, fs_hz: float, leads: Sequence[str] | None = None) -> None:
        values = np.asarray(signal_mv)
        if values.dtype.kind not in "fiu":
            raise InputError(f"The signal must be an array of numbers, not of {values.dtype}.")
        values = values[:, None] if values.ndim == 1 else values
        if values.ndim != 2 or not values.shape[1] or values.shape[1] > max(len(values), 32):
            raise InputError(
                f"The signal must have shape (n_samples,) or (n_samples, n_leads), not {values.shape}."
            )
        if leads is not None and len(leads) != values.shape[1]:
            raise InputError(f"The signal has {values.shape[1]} leads, but {len(leads)} are named.")
        self._values, self.fs_hz, self.n_samples = values, fs_hz, len(values)
        self.lead_channels = list(range(values.shape[1]))
        self.leads = [f"channel {n}" for n in self.lead_channels] if leads is None else list(leads)

    def read_samples(self, start: int, stop: int) -> Floats:
        return np.asarray(self._values[start:stop], dtype=float)


class Excerpt:
    """A part of a signal, with time counted from its own start."""

    def __init__(self, signal: Signal, start_s: float, end_s: float) -> None:
        self._whole, self._first = signal, round(start_s * signal.fs_hz)
        self.fs_hz = signal.fs_hz
        self.leads, self.lead_channels = signal.leads, signal.lead_channels
        self.n_samples = min(round(end_s * signal.fs_hz), signal.n_samples) - self._first
        self.start_s = self._first / signal.fs_hz

    def read_samples(self, start: int, stop: int) -> Floats:
        return self._whole.read_samples(self._first + start, self._first + stop)


@dataclass(frozen=True)
class Block:
    signal_mv: Floats
    """Without mains hum, and with a margin on each side."""
    fs_hz: float
    origin_s: float
    """The time of the first sample."""
    start_s: float
    end_s: float
    recorded_mv: Floats
    """The same samples as the file has them."""

    def owns(self, times_s: Floats) -> Flags:
        return (times_s >= self.start_s) & (times_s < self.end_s)

    def owns_detected(self, beats_s: Floats, last_beat_s: float) -> Flags:
        """As `owns`, but a beat on the seam goes to exactly one block."""
        from_s = max(self.start_s - _SEAM_S, last_beat_s + _SEAM_S)
        return (beats_s >= from_s) & (beats_s < self.end_s + _SEAM_S)


def blocks_of(
    signal: Signal, chunk_s: float | None = None, from_s: float = 0, hum: HumTally | None = None
) -> Iterator[Block]:
    """Yield each block from the one that holds `from_s`, read whole or else `chunk_s` at a time.

    `hum` is told of the mains hum that is removed.
    """
    fs_hz, n_samples = signal.fs_hz, signal.n_samples
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise InputError(
            f"An ECG needs {MIN_FS_HZ} to {MAX_FS_HZ} samples a second, not {fs_hz:g}."
        )
    if chunk_s is not None and not chunk_s >= 1:
        raise InputError(f"chunk_s must be at least 1, not {chunk_s:g}.")
    duration_s = n_samples / fs_hz
    # A short remainder joins the block before it.
    n_blocks = max(int(duration_s / BLOCK_S + 0.75), 1) if n_samples else 0
    chunk = n_samples if chunk_s is None else round(min(chunk_s, duration_s) * fs_hz)
    for index in range(min(int(from_s // BLOCK_S), max(n_blocks - 1, 0)), n_blocks):
        start_s = index * BLOCK_S
        end_s = duration_s if index == n_blocks - 1 else start_s + BLOCK_S
        first = round(max(start_s - MARGIN_S, 0) * fs_hz)
        stop = min(round((end_s + MARGIN_S) * fs_hz), n_samples)
        parts = [signal.read_samples(at, min(at + chunk, stop)) for at in range(first, stop, chunk)]
        recorded_mv = parts[0] if len(parts) == 1 else np.concatenate(parts)
        signal_mv, hums = remove_hum(recorded_mv, fs_hz)
        if hum is not None:
            hum.add(hums, round(start_s * fs_hz) - first, round(end_s * fs_hz) - first)
        yield Block(signal_mv, fs_hz, first / fs_hz, start_s, end_s, recorded_mv)
