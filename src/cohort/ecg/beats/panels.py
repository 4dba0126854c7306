"""The parts of a short ECG whose leads differ in length, or were not recorded together.

A printed sheet shows each column of leads for its own 2.5 s, and digitised traces are stored either
in their places or all from time zero. Leads are only averaged or compared within one panel.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from cohort.arrays import Floats
from cohort.ecg.beats.detector import Detection
from cohort.ecg.beats.detector_network import FRAME, FS_HZ

MAX_SHEET_S = 60
_PADDING_S, _SAME_SPAN_S, _MIN_SPAN_S = 2.0, 0.25, 1.0
_QRS_S = 0.09
_MIN_LIKENESS, _MIN_READABLE = 0.4, 0.8
_LONG_S, _MAX_LAG_S, _LAGGED_LIKENESS = 7, 0.3, 0.7


class Panel(NamedTuple):
    leads: list[int]
    guides: list[int]
    """Longer leads that show the same beats."""
    start: int
    stop: int
    in_step: bool
    """Whether its beats are the record's own, which are those of the longest lead."""


def without_padding(signal_mv: Floats, fs_hz: float) -> Floats:
    """Mark as invalid the constant stretches that fill a short lead up to the record's length."""
    reach = round(_PADDING_S * fs_hz)
    if not reach < len(signal_mv) <= MAX_SHEET_S * fs_hz:
        return signal_mv
    cleared = signal_mv.copy(order="K")
    for lead in cleared.T:
        for values in (lead, lead[::-1]):
            if (values[:reach] == values[0]).all():
                values[: np.argmax(values != values[0])] = np.nan
    return cleared


def find_panels(signal_mv: Floats, fs_hz: float, detection: Detection) -> list[Panel]:
    """Return the panels, longest first; none if all leads show the same beats throughout."""
    if len(signal_mv) > MAX_SHEET_S * fs_hz or not detection.readable.shape[1]:
        return []
    valid = np.isfinite(signal_mv)
    spans = np.column_stack([valid.argmax(axis=0), len(valid) - valid[::-1].argmax(axis=0)])
    lengths = np.where(valid.any(axis=0), spans[:, 1] - spans[:, 0], 0)
    slack = _SAME_SPAN_S * fs_hz
    longest_first = np.argsort(-np.ceil(lengths / fs_hz - 0.25), kind="stable")
    order = [int(lead) for lead in longest_first if lengths[lead] >= _MIN_SPAN_S * fs_hz]
    panels = []
    for number, together in enumerate(_recorded_together(order, spans / fs_hz, detection)):
        waiting = list(together)
        while waiting:
            own = [k for k in waiting if np.abs(spans[k] - spans[waiting[0]]).max() <= slack]
            start, stop = spans[own, 0].max(), spans[own, 1].min()
            guides = [
                k for k in together if k not in own and spans[k, 0] <= start and spans[k, 1] >= stop
            ]
            panels.append(Panel(own, guides, int(start), int(stop), number == 0))
            waiting = [k for k in waiting if k not in own]
    whole = len(panels) == 1 and panels[0].stop - panels[0].start >= len(valid) - 2 * slack
    return [] if whole else panels


def _recorded_together(order: list[int], spans_s: Floats, detection: Detection) -> list[list[int]]:
    """Group the leads whose QRS complexes coincide. A noisy lead cannot show that they do not."""
    energy = uniform_filter1d(np.gradient(detection.scaled, axis=1) ** 2, round(_QRS_S * FS_HZ))
    spans = np.round(spans_s * FS_HZ).astype(int)

    def agree(one: int, other: int) -> bool | None:
        both = slice(spans[[one, other], 0].max(), spans[[one, other], 1].min())
        if both.stop - both.start < _MIN_SPAN_S * FS_HZ:
            return None
        first, second = (energy[k, both] - energy[k, both].mean() for k in (one, other))
        scale = np.sqrt((first @ first) * (second @ second))
        if first @ second > _MIN_LIKENESS * scale:
            return True
        # A lead with hardly any QRS shows its P or T waves, which keep time with the others' beats.
        padded = np.pad(first, round(_MAX_LAG_S * FS_HZ))
        is_long = len(first) >= _LONG_S * FS_HZ
        return is_long and bool(np.correlate(padded, second).max() > _LAGGED_LIKENESS * scale)

    groups: list[list[int]] = [[]]
    for lead in order:
        if not detection.readable[lead, slice(*(spans[lead] // FRAME))].mean() > _MIN_READABLE:
            continue
        for group in groups:
            votes = [vote for other in group[:3] if (vote := agree(lead, other)) is not None]
            if not votes or any(votes):
                group.append(lead)
                break
        else:
            groups.append([lead])
    apart = {lead for group in groups[1:] for lead in group}
    return [[lead for lead in order if lead not in apart], *groups[1:]]
