"""Following one trace through a box, and finding the middle of the pen's stroke."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import compiled

INK = 0.45
"""Of the trace's own darkness; its edge lies where the picture crosses this."""
_SKIP_COST, _PULL = 1.5, 0.012
"""For each column: of passing over all its ink, and of each pixel between the stroke and the baseline."""
_LONGEST_GAP_MM = 2.0


class Trace(NamedTuple):
    lead: str
    left: int
    rows: Floats
    """Its height in each column of pixels, from the column `left` on."""


def follow_trace(ink: Floats, baseline: float, px_per_mm: float) -> Floats:
    """Return the trace's row in each column of `ink`; NaN where it has none."""
    height, width = ink.shape
    padded = np.pad(ink.T, ((0, 0), (1, 1)))
    columns, edges = np.nonzero(np.diff(padded > INK, axis=1))
    before, after = padded[columns, edges], padded[columns, edges + 1]
    crossings = np.asarray(edges - 1 + (INK - before) / (after - before), float)
    columns, tops, bottoms = columns[::2], crossings[::2], crossings[1::2]
    rows = np.full(width, np.nan)
    if not len(columns):
        return rows
    reach, pull = round(_LONGEST_GAP_MM * px_per_mm), 12 / px_per_mm * _PULL
    path = _cheapest_path(columns, tops, bottoms, baseline, pull, 4 * reach, width)
    seen = columns[path]
    span = np.arange(seen[0], seen[-1] + 1)
    rows[span] = _middle(*(np.interp(span, seen, edge[path]) for edge in (tops, bottoms)))
    for gap in np.flatnonzero(np.diff(seen) > reach):
        rows[seen[gap] + 1 : seen[gap + 1]] = np.nan
    return np.clip(rows, 0, height - 1)


@compiled
def _cheapest_path(
    columns: Ints,
    tops: Floats,
    bottoms: Floats,
    baseline: float,
    pull: float,
    reach: int,
    width: int,
) -> Ints:
    """Choose at most one run of ink in each column. Runs that touch cost nothing to join."""
    count = len(columns)
    costs, previous = np.empty(count), np.full(count, -1)
    first, best_before, best_saving = 0, -1, 0.0
    for run in range(count):
        while columns[first] < columns[run] - reach:
            # Beyond the reach, only the best path so far is worth going on with.
            saving = _SKIP_COST * (columns[first] + 1) - costs[first]
            if saving > best_saving:
                best_before, best_saving = first, saving
            first += 1
        away = max(tops[run] - baseline, baseline - bottoms[run], 0.0)
        cost, previous[run] = _SKIP_COST * columns[run] - best_saving + 0.5 * away, best_before
        for other in range(first, run):
            skipped = columns[run] - columns[other] - 1
            gap = max(tops[run] - bottoms[other], tops[other] - bottoms[run], 0.0)
            joined = costs[other] + _SKIP_COST * skipped + 0.5 * gap
            if skipped >= 0 and joined < cost:
                cost, previous[run] = joined, other
        costs[run] = cost + min(pull * away, 0.9 * _SKIP_COST)
    run = int(np.argmin(costs + _SKIP_COST * (width - 1 - columns)))
    path, length = np.empty(width, np.int64), 0
    while run >= 0:
        path[length], run, length = run, previous[run], length + 1
    return path[:length][::-1].copy()


def _middle(tops: Floats, bottoms: Floats) -> Floats:
    """Undo the pen's width.

    At a sharp peak the two flanks run together, so the middle of the ink lies far below the tip.
    There the outer edge, less the pen's radius, is the true line; on a flank both edges are.
    """
    radius = max(float(np.quantile(bottoms - tops, 0.2)) / 2, 0.5)
    offsets = np.arange(-int(0.8 * radius), int(0.8 * radius) + 1)
    pen = np.sqrt(np.maximum(radius**2 - offsets**2, 0))
    from_top = ndimage.grey_dilation(tops, structure=pen, mode="nearest")
    from_bottom = ndimage.grey_erosion(bottoms, structure=pen, mode="nearest")
    middle, doubt = (from_top + from_bottom) / 2, np.maximum(from_bottom - from_top, 0) / 2
    bend = middle - ndimage.uniform_filter1d(middle, 2 * round(2 * radius) + 3, mode="nearest")
    return middle + np.clip(6 * bend, -doubt, doubt)
