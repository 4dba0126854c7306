"""ECG strips on a paper grid, as geometry in millimetres for the SVG template.

Quality pages hold thousands of these, which through matplotlib would take minutes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cohort.arrays import Floats

_GAINS_MM_PER_MV = (320, 160, 80, 40, 20, 10, 5, 2.5, 1, 0.1, 0.01, 0.001)


class Trace(NamedTuple):
    name: str
    values_mv: Floats
    focus_mv: tuple[float, float] | None = None
    """The range that must fit; by default nearly all of the trace."""


class Shade(NamedTuple):
    start_s: float
    end_s: float
    style: str
    """`p`, `qrs`, `t` or `segment`."""
    trace: int | None = None
    """By default it covers all traces."""


class Tag(NamedTuple):
    time_s: float
    text: str
    alarming: bool = False


@dataclass(frozen=True)
class Strip:
    caption: str
    start_s: float
    fs_hz: float
    traces: Sequence[Trace]
    shades: Sequence[Shade] = ()
    tags: Sequence[Tag] = ()
    mm_per_s: float = 25.0
    row_mm: float = 20.0


def strip_geometry(strip: Strip) -> dict[str, Any]:
    n_samples = len(strip.traces[0].values_mv)
    width = n_samples / strip.fs_hz * strip.mm_per_s
    top = 5.0

    def x(time_s: float) -> float:
        return round(float(np.clip((time_s - strip.start_s) * strip.mm_per_s, 0, width)), 2)

    rows = [
        _row(trace, strip, top + index * strip.row_mm) for index, trace in enumerate(strip.traces)
    ]
    shades = [
        {
            "x": x(shade.start_s),
            "width": round(x(shade.end_s) - x(shade.start_s), 2),
            "y": top + strip.row_mm * (shade.trace or 0),
            "height": strip.row_mm * (len(rows) if shade.trace is None else 1),
            "style": shade.style,
        }
        for shade in strip.shades
        if np.isfinite(shade.start_s + shade.end_s) and x(shade.end_s) > x(shade.start_s)
    ]
    return {
        "caption": f"{strip.caption} {strip.mm_per_s:g} mm/s; a large square is "
        f"{5000 / strip.mm_per_s:g} ms.",
        "width": round(width, 2),
        "height": top + strip.row_mm * len(rows),
        "step": strip.mm_per_s / strip.fs_hz,
        "rows": rows,
        "shades": shades,
        "tags": [
            {**tag._asdict(), "x": x(tag.time_s)} for tag in strip.tags if 0 < x(tag.time_s) < width
        ],
    }


def _row(trace: Trace, strip: Strip, top: float) -> dict[str, Any]:
    valid = np.isfinite(trace.values_mv)
    shown = trace.values_mv[valid] if valid.any() else np.zeros(1)
    low, high = trace.focus_mv or np.quantile(shown, [0.002, 0.998])
    fitting = (gain for gain in _GAINS_MM_PER_MV if gain * (high - low) <= strip.row_mm)
    gain = next(fitting, _GAINS_MM_PER_MV[-1]) if high > low else 10
    heights = np.clip(
        gain * (trace.values_mv - (low + high) / 2), -0.6 * strip.row_mm, 0.6 * strip.row_mm
    )
    hundredths = np.round(100 * (top + strip.row_mm / 2 - np.nan_to_num(heights))).astype(int)
    # x is the sample number; the pen lifts over invalid samples.
    starts = valid & ~np.append(False, valid[:-1])
    samples = np.flatnonzero(valid).tolist()
    steps = zip(samples, hundredths[valid].tolist(), starts[valid].tolist(), strict=True)
    points = [f"{'M' if start else ''}{sample} {height}" for sample, height, start in steps]
    return {
        "label": f"{trace.name}, {gain:g} mm/mV".removeprefix(", "),
        "top": top,
        "path": " ".join(points),
    }
