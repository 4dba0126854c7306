"""Reading a signal without its mains hum, and saying what was removed."""

from typing import TYPE_CHECKING

from cohort.arrays import Floats
from cohort.dsp.hum.removal import Hum, remove_hum

if TYPE_CHECKING:
    from cohort.ecg.blocks import Signal

_CONTEXT_S = 10
"""Read on each side of a window, so that a short one is cleaned as the annotator cleaned it."""
_PIECE_S = 600


def read_without_hum(signal: "Signal", start_s: float, end_s: float) -> Floats:
    """As `Recording.read`, but with hum subtracted, and NaN where a lead holds nothing else."""
    fs_hz, context = signal.fs_hz, round(_CONTEXT_S * signal.fs_hz)
    start = min(max(round(start_s * fs_hz), 0), signal.n_samples)
    stop = max(min(round(end_s * fs_hz), signal.n_samples), start)
    first = max(start - context, 0)
    around_mv = signal.read_samples(first, min(stop + context, signal.n_samples))
    return remove_hum(around_mv, fs_hz).signal_mv[start - first : stop - first]


class HumTally:
    """Adds up what was found in the parts of one signal."""

    def __init__(self, signal: "Signal") -> None:
        self._leads, self._fs_hz = signal.leads, signal.fs_hz
        self._mains_hz: set[int] = set()
        self._largest_mv = 0.0
        self._n_lost: dict[int, int] = {}

    def add(self, hums: list[Hum], first: int, stop: int) -> None:
        """Only the samples from `first` to `stop` count as lost, since parts may overlap."""
        for hum in hums:
            self._mains_hz.add(hum.mains_hz)
            self._largest_mv = max(self._largest_mv, hum.amplitude_mv)
            n_lost = sum(max(min(part.stop, stop) - max(part.start, first), 0) for part in hum.lost)
            self._n_lost[hum.lead] = self._n_lost.get(hum.lead, 0) + n_lost

    def cautions(self) -> list[str]:
        if not self._mains_hz:
            return []
        frequencies = " and ".join(map(str, sorted(self._mains_hz)))
        cautions = [
            f"mains hum at {frequencies} Hz, of up to {self._largest_mv:.2f} mV, "
            f"was subtracted from {self._named(list(self._n_lost))}"
        ]
        if lost := {lead: count for lead, count in self._n_lost.items() if count}:
            cautions.append(
                f"there is only hum in {self._named(list(lost))} for "
                f"{'up to ' if len(lost) > 1 else ''}{max(lost.values()) / self._fs_hz:.1f} s, "
                "and nothing is measured there"
            )
        return cautions

    def _named(self, leads: list[int]) -> str:
        if len(leads) == len(self._leads) > 1:
            return "every lead"
        return ", ".join(self._leads[lead] for lead in sorted(leads))


def hum_cautions(signal: "Signal") -> list[str]:
    """Read through a signal that is not annotated, to say what its windows will be rid of."""
    tally, length = HumTally(signal), max(round(_PIECE_S * signal.fs_hz), 1)
    for start in range(0, signal.n_samples, length):
        piece_mv = signal.read_samples(start, min(start + length, signal.n_samples))
        tally.add(remove_hum(piece_mv, signal.fs_hz).hums, 0, len(piece_mv))
    return tally.cautions()
