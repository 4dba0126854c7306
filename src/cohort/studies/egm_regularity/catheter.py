"""All the bipoles of a recording: the best interval, the summaries and the sweep."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from cohort.arrays import Floats
from cohort.egm.neighbours import link
from cohort.studies.egm_regularity.bipole import USED, Bipole
from cohort.studies.egm_regularity.features import ACL_IQR, FEATURES, MRI, OI, SWEEP

_MAX_DISAGREEMENT = 0.2


def best_window(index: Floats) -> int | None:
    """The earliest window with the largest mean square of `index`, shape (n_bipoles, n_windows).

    Half the bipoles must have a value in it.
    """
    n_valid = np.isfinite(index).sum(axis=0)
    merit = np.where(
        2 * n_valid >= len(index), np.nansum(index**2, axis=0) / np.maximum(n_valid, 1), -1
    )
    return int(np.argmax(merit.round(12))) if merit.max() >= 0 else None


def median(values: Any, axis: int | None = None) -> Any:
    """The median of the values that are known; NaN if there is none."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nanmedian(np.asarray(values, float), axis=axis)


def df_disagrees(features: Mapping[str, float]) -> bool:
    """Whether the dominant frequency is over 20 % from the rate of the activations."""
    ratio = features["dominant_frequency_hz"] * features["acl_median_ms"] / 1000
    return bool(abs(ratio - 1) > _MAX_DISAGREEMENT)


def bipole_row(bipole: Bipole | str, th_cv: float, has_surface_lead: bool) -> dict[str, Any]:
    """Over the whole record."""
    if isinstance(bipole, str):
        return {"status": bipole, "n_activations": 0, "df_disagrees": False}
    medians = {name: median(bipole.series[name]) for name in FEATURES}
    moved = bipole.pairs.realigned(th_cv) & (bipole.pairs.lag_s != 0)
    return {
        "status": USED,
        **medians,
        "n_activations": len(bipole.marks),
        "realigned_fraction": moved.sum() / np.isfinite(bipole.pairs.cosine).sum(),
        "ventricular_fraction": bipole.is_ventricular.mean() if has_surface_lead else np.nan,
        "df_disagrees": df_disagrees(medians),
    }


def neighbour_rows(
    bipoles: Mapping[str, Bipole | str],
    fs_hz: float,
    closed: bool,
    span_s: tuple[float, float] = (0, np.inf),
) -> Iterator[dict[str, Any]]:
    names = list(bipoles)
    if closed and len(names) > 2:
        names.append(names[0])
    for name, next_name in pairwise(names):
        first, second = bipoles[name], bipoles[next_name]
        if not isinstance(first, str) and not isinstance(second, str):
            ours, theirs = (
                b.marks[slice(*np.searchsorted(b.marks / fs_hz, span_s))] for b in (first, second)
            )
            found = link(first.signal, ours, second.signal, theirs, fs_hz)
            yield {"bipole": name, "next_bipole": next_name, **found._asdict()}


def sweep_rows(used: Collection[Bipole]) -> Iterator[dict[str, Any]]:
    organisation, spread_ms = (np.array([b.series[name] for b in used]) for name in (OI, ACL_IQR))
    by_setting = np.array([b.swept for b in used]).transpose(2, 0, 1)
    for (th, th_cv), swept in zip(SWEEP, by_setting, strict=True):
        for selector, index in (("mri", swept), ("oi", organisation)):
            if (best := best_window(index)) is not None:
                values = median([own[:, best] for own in (swept, organisation, spread_ms)], axis=1)
                indices = dict(zip((MRI, OI, ACL_IQR), values, strict=True))
                yield {"selector": selector, "th": th, "th_cv": th_cv, **indices}
