"""Signs that a sheet's traces were named wrongly, or mixed up."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from cohort.arrays import Floats
from cohort.errors import InputError
from cohort.paper.tracing import Trace

_ZERO_SUMS = ({"I": 1, "II": -1, "III": 1}, {"aVR": 1, "aVL": 1, "aVF": 1})
_MOST_LEFT_OVER, _SMOOTHED = 0.4, 5
_SAME_TRACE, _OTHER_TRACE = 0.97, 0.9


def limb_leads_agree(signal_mv: Floats, leads: Sequence[str]) -> bool:
    """One of the two sums will do, since a strip need not be of the same time as the rest."""
    for signs in _ZERO_SUMS:
        terms = signal_mv[:, [leads.index(name) for name in signs]] * list(signs.values())
        terms = terms[np.isfinite(terms).all(axis=1)]
        if len(terms) > _SMOOTHED:
            terms = uniform_filter1d(terms, _SMOOTHED, axis=0)
            if terms.sum(axis=1).std() < _MOST_LEFT_OVER * terms.std(axis=0).max():
                return True
    return False


def require_named_strip(traces: Sequence[Trace], name: str) -> None:
    """Refuse a strip that repeats another lead's panel, and not its own."""
    strip, *panels = sorted(traces, key=lambda trace: -len(trace.rows))
    if strip.lead not in {panel.lead for panel in panels}:
        return
    likeness = {panel.lead: _correlation(strip, panel) for panel in panels}
    best = max(likeness, key=lambda lead: likeness[lead])
    if likeness[best] > _SAME_TRACE and likeness[strip.lead] < _OTHER_TRACE:
        raise InputError(
            f"{name}: its strip looks like {best}, not {strip.lead}. Give --rhythm-lead {best}."
        )


def _correlation(strip: Trace, panel: Trace) -> float:
    beside = strip.rows[max(panel.left - strip.left, 0) :][: len(panel.rows)]
    both = np.column_stack([beside, panel.rows[: len(beside)]])
    both = both[np.isfinite(both).all(axis=1)]
    return float(np.corrcoef(both.T)[0, 1]) if len(both) > 2 and both.std(axis=0).all() else 0.0


def meeting_traces(traces: Sequence[Trace], px_per_mm: float) -> Iterator[str]:
    """Where two rows meet, either may have followed the other's ink."""
    reach = round(px_per_mm)
    by_height = sorted(traces, key=lambda trace: np.nanmedian(trace.rows))
    for (upper, upper_left, above), (lower, lower_left, below) in combinations(by_height, 2):
        left = max(upper_left, lower_left)
        length = min(upper_left + len(above), lower_left + len(below)) - left
        if length > 2 * reach:
            lowest = maximum_filter1d(np.nan_to_num(above[left - upper_left :][:length]), 2 * reach)
            if (below[left - lower_left :][:length] <= lowest).any():
                yield f"{upper} and {lower} meet, so their heights may be wrong."
