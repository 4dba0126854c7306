"""Marks against a reference: matched one to one, nearest first."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cohort.arrays import Floats, Ints
from cohort.ecg.waves.marks import MARK_NAMES

TOLERANCE_S = 0.15
CSE_LIMITS_MS = {
    "p_onset": 10.2,
    "p_offset": 12.7,
    "qrs_onset": 6.5,
    "qrs_offset": 11.6,
    "t_offset": 30.6,
}
"""Largest acceptable SD of the error (CSE Working Party, Eur Heart J 6:815, 1985)."""


def match(
    found_s: Floats, reference_s: Floats, tolerance_s: float = TOLERANCE_S
) -> tuple[Ints, Ints]:
    """Return the indices of the pairs, into `found_s` and `reference_s`. NaN matches nothing."""
    found_s, reference_s = np.asarray(found_s, float), np.asarray(reference_s, float)
    order = np.argsort(found_s)[: np.isfinite(found_s).sum()]
    reach_s = tolerance_s + 1e-9
    first = np.searchsorted(found_s[order], reference_s - reach_s)
    counts = np.searchsorted(found_s[order], reference_s + reach_s, "right") - first
    references = np.repeat(np.arange(len(reference_s)), counts)
    founds = order[np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - first, counts)]
    nearest_first = np.argsort(np.abs(found_s[founds] - reference_s[references]), kind="stable")
    partner: dict[int, int] = {}
    taken = set()
    for found, reference in zip(
        founds[nearest_first].tolist(), references[nearest_first].tolist(), strict=True
    ):
        if reference not in partner and found not in taken:
            partner[reference] = found
            taken.add(found)
    pairs = np.array(sorted(partner.items()), dtype=int).reshape(-1, 2)
    return pairs[:, 1], pairs[:, 0]


@dataclass
class Tally:
    """Counts and errors of one kind of mark. Add tallies to pool them."""

    n_reference: int = 0
    n_false: float = 0
    """NaN where the reference does not mark every beat."""
    errors_ms: Floats = field(default_factory=lambda: np.empty(0))
    n_invented: float = 0
    """Of a beat label: the found beats that have it, but match no reference beat."""

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.n_reference + other.n_reference,
            self.n_false + other.n_false,
            np.concatenate([self.errors_ms, other.errors_ms]),
            self.n_invented + other.n_invented,
        )

    def summary(self) -> dict[str, float]:
        n_matched, errors_ms = len(self.errors_ms), self.errors_ms
        return {
            "n_reference": self.n_reference,
            "n_matched": n_matched,
            "n_false": self.n_false,
            "se_pct": percent(n_matched, self.n_reference),
            "ppv_pct": percent(n_matched, n_matched + self.n_false),
            "f1_pct": percent(2 * n_matched, n_matched + self.n_false + self.n_reference),
            "mean_ms": float(errors_ms.mean()) if n_matched else np.nan,
            "sd_ms": float(errors_ms.std(ddof=1)) if n_matched > 1 else np.nan,
            "rmse_ms": float(np.sqrt(np.mean(errors_ms**2))) if n_matched else np.nan,
        }


def percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else np.nan


def tally(
    found_s: Floats,
    reference_s: Floats,
    *,
    marked_span_s: tuple[float, float] | None = (-np.inf, np.inf),
    tolerance_s: float = TOLERANCE_S,
) -> Tally:
    """An unmatched mark is false within `marked_span_s`; with None, none can be judged."""
    found_s, reference_s = np.asarray(found_s, float), np.asarray(reference_s, float)
    found, reference = match(found_s, reference_s, tolerance_s)
    n_false = np.nan
    if marked_span_s is not None:
        unmatched_s = np.delete(found_s, found)
        n_false = int(np.sum((unmatched_s >= marked_span_s[0]) & (unmatched_s <= marked_span_s[1])))
    errors_ms = 1000 * (found_s[found] - reference_s[reference])
    return Tally(int(np.isfinite(reference_s).sum()), n_false, errors_ms)


def tally_label(
    found: pd.DataFrame, reference: pd.DataFrame, label: str, tolerance_s: float = TOLERANCE_S
) -> Tally:
    """Score one beat label: each reference beat takes the label of the found beat that it matches.

    A missed beat counts against its label. Reference beats labelled F or Q count neither way.
    """
    found_s, reference_s = found["time_s"].to_numpy(), reference["time_s"].to_numpy()
    ours, theirs = match(found_s, reference_s, tolerance_s)
    is_found, is_reference = ((table["label"] == label).to_numpy() for table in (found, reference))
    both = is_found[ours] & is_reference[theirs]
    errors_ms = 1000 * (found_s[ours] - reference_s[theirs])[both]
    is_other = ~is_reference & ~reference["label"].isin(["F", "Q"]).to_numpy()
    n_false = int(np.sum(is_found[ours] & is_other[theirs]))
    n_invented = int(is_found.sum() - is_found[ours].sum())
    return Tally(int(is_reference.sum()), n_false, errors_ms, n_invented)


def tally_waves(
    waves: pd.DataFrame,
    reference: pd.DataFrame,
    *,
    every_beat: bool = True,
    tolerance_s: float = TOLERANCE_S,
) -> dict[str, Tally]:
    """Score a waves table against `channel`, `wave`, `onset_s`, `peak_s`, `offset_s`.

    With `every_beat`, an unmatched mark between a lead's first and last reference marks is false.
    """
    # Arrays, since picking rows from a table takes far longer than scoring them.
    found = {name: waves[name].to_numpy() for name in ("channel", *MARK_NAMES)}
    points = ["onset_s", "peak_s", "offset_s"]
    channels, kinds = reference["channel"].to_numpy(), reference["wave"].to_numpy()
    times_s = reference[points].to_numpy()
    tallies = []
    for channel in np.unique(channels):
        in_lead = channels == channel
        span_s = (np.nanmin(times_s[in_lead]), np.nanmax(times_s[in_lead])) if every_beat else None
        for name in MARK_NAMES:
            wave, _, point = name.partition("_")
            marked_s = times_s[in_lead & (kinds == wave), points.index(point)]
            found_s = found[name][found["channel"] == channel]
            counted = tally(found_s, marked_s, marked_span_s=span_s, tolerance_s=tolerance_s)
            tallies.append({name.removesuffix("_s"): counted})
    return pooled(tallies)


def pooled(tallies: Iterable[dict[str, Tally]]) -> dict[str, Tally]:
    totals: dict[str, Tally] = {}
    for own in tallies:
        for point, counted in own.items():
            totals[point] = totals.get(point, Tally()) + counted
    return totals


def score_table(tallies: dict[str, Tally]) -> pd.DataFrame:
    rows = [
        {
            "point": point,
            **counted.summary(),
            "cse_limit_ms": CSE_LIMITS_MS.get(point, np.nan),
            "n_invented": counted.n_invented if point.startswith("beat_") else np.nan,
        }
        for point, counted in tallies.items()
    ]
    return pd.DataFrame(rows, columns=["point", *Tally().summary(), "cse_limit_ms", "n_invented"])
