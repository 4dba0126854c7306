"""Where each lead lies on the sheet: in boxes that the user gives, or as on a 3x4 printout."""

import re
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from cohort.arrays import Flags, Floats
from cohort.ecg.lead_names import standard_name
from cohort.errors import InputError
from cohort.paper.tracing import INK

THREE_BY_FOUR = (("I", "aVR", "V1", "V4"), ("II", "aVL", "V2", "V5"), ("III", "aVF", "V3", "V6"))
_SHEET_MM, _PULSE_MM = 250, 10
_MIN_TRACE_MM, _MIN_ROW_MM = 30, 14
_SEAM_MM = 0.6
"""Left out at each end of a column, where many machines print a bar."""


class Box(NamedTuple):
    lead: str
    left: float
    top: float
    right: float
    bottom: float
    baseline: float | None = None


def parse_box(text: str) -> Box:
    found = re.fullmatch(
        r"\s*([A-Za-z0-9][A-Za-z0-9 _+'-]{0,19}?)\s*=" + ",".join([r"\s*(\d{1,6})\s*"] * 4), text
    )
    if not found or int(found[2]) >= int(found[4]) or int(found[3]) >= int(found[5]):
        raise InputError(
            f"The box '{text}' should be LEAD=LEFT,TOP,RIGHT,BOTTOM, in pixels from the top left "
            "corner, such as II=120,900,3070,1300."
        )
    return Box(standard_name(found[1]) or found[1], *map(float, found.groups()[1:]))


def three_by_four(ink: Floats, px_per_mm: float, rhythm_lead: str | None, name: str) -> list[Box]:
    """Find the rows of traces, and cut their 10 s into four."""
    step = max(int(px_per_mm / 4), 1)
    scale, n_rows = px_per_mm / step, 3 + bool(rhythm_lead)
    height, width = (size // step for size in ink.shape)
    squares = (ink[: height * step, : width * step] > INK).reshape(height, step, width, step)
    traces = _long_strokes(np.asarray(squares.any(axis=(1, 3))), scale)
    covered = ndimage.maximum_filter1d(traces, round(4 * scale), axis=0).sum(axis=1)
    weights = ndimage.gaussian_filter1d(traces.sum(axis=1).astype(float), 1.5 * scale)
    lightest = 0.25 * weights.max() + 1e-9
    rows = signal.find_peaks(weights, distance=_MIN_ROW_MM * scale, height=lightest)[0]
    rows = rows[covered[rows] > 0.35 * covered.max()]
    if len(rows) != n_rows:
        remedy = "--rhythm-lead none" if len(rows) == 3 else "a --box for each lead"
        remedy += ", or a scan that is upright, and in colour or grey" * (len(rows) < 3)
        raise InputError(
            f"{name}: shows {len(rows)} rows of traces, and this layout has {n_rows}. Give {remedy}."
        )

    baselines, pitch = (rows + 0.5) * step, float(np.diff(rows).min() * step)
    reach, ends = int(np.diff(rows).min()) // 2, []
    for row, baseline in zip(rows, baselines, strict=True):
        inked = step * np.flatnonzero(traces[max(row - reach, 0) : row + reach].any(axis=0))
        # Row by row, since the pulse may touch the trace in one and stand apart in the next.
        ends.append(_without_pulse(ink, inked[0], inked[-1] + step, baseline, px_per_mm))
    left, right = np.median(ends, axis=0)
    edges, seam = np.linspace(left, right, 5), _SEAM_MM * px_per_mm
    places = [
        (THREE_BY_FOUR[row][column], edges[column], edges[column + 1], baselines[row])
        for column in range(4)
        for row in range(3)
    ]
    places += [(rhythm_lead, left, right, baselines[-1])] if rhythm_lead else []
    return [
        Box(lead, a + seam, y - 1.1 * pitch, b - seam, y + 1.1 * pitch, y)
        for lead, a, b, y in places
    ]


def _long_strokes(inked: Flags, px_per_mm: float) -> Flags:
    """Leave out lettering, which is short, and any frame, which is straight."""
    straight = [inked.mean(axis=axis) > 0.9 * inked.any(axis=1 - axis).mean() for axis in (1, 0)]
    frame_rows, frame_columns = (ndimage.binary_dilation(own, iterations=2) for own in straight)
    inked = inked & ~(frame_rows[:, None] | frame_columns)
    labels, _ = ndimage.label(ndimage.maximum_filter(inked, 3))
    is_long = [
        columns.stop - columns.start > _MIN_TRACE_MM * px_per_mm
        for _, columns in ndimage.find_objects(labels)
    ]
    return inked & np.array([False, *is_long])[labels]


def _without_pulse(
    ink: Floats, left: float, right: float, baseline: float, px_per_mm: float
) -> tuple[float, float]:
    """A row that is longer than 10 s has a calibration pulse joined to one end, or to both."""
    excess = right - left - _SHEET_MM * px_per_mm
    if excess < 2 * px_per_mm:
        return left, right
    top = max(round(baseline - 2.5 * _PULSE_MM * px_per_mm), 0)
    reach = round(min(excess, 16 * px_per_mm))

    def has_pulse(start: float) -> bool:
        part = ink[top : round(baseline + 5 * px_per_mm), round(start) : round(start) + reach]
        above = part[: max(round(baseline - top - 3.5 * px_per_mm), 0)] > INK
        flat_top = ndimage.minimum_filter1d(above, round(3.5 * px_per_mm), axis=1, mode="constant")
        return bool(flat_top.any())

    before, after = has_pulse(left), has_pulse(right - reach)
    if before == after:
        return (left + excess / 2, right - excess / 2) if before else (left, right)
    return (left + excess, right) if before else (left, right - excess)
