"""Each window against the earliest of its episode: the P wave's stretch, shape and direction."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.ecg.waves.p_stretch import AverageP, Stretch, stretch_between
from cohort.errors import Unmeasurable
from cohort.studies.interface import STEP
from cohort.studies.pre_af.features import DIRECTED_COMPONENTS, EPISODE, FROM_THE_EARLIEST, TURNS
from cohort.studies.pre_af.settings import EpisodeSettings
from cohort.studies.pre_af.waves import angles_deg

_RATE_CHANGE_SHARE, _NOISE_RISE, _FAR_ASTRAY_MS = 0.2, 2.0, 5
_NEW_PART_SHARE, _NEW_PART_UV = 0.005, 1.5
"""A misfit over both is a change of shape, such as a late lobe, that no stretch stands for."""
_DURATIONS = ["p_duration_mean_ms", "p_duration_median_ms"]
_OTHER_PR_MS = 25
"""The sinus node lies furthest from the AV node, so another pacemaker has a shorter PR interval."""
_SAME_SHAPE_CORRELATION = 0.95
"""Above this, a change of the PR interval lies in the AV node and not in the pacemaker."""

Row = Any
"""A row of the features table, from `itertuples`."""
ByMethod = dict[str, Row]


def compared(
    features: pd.DataFrame, settings: EpisodeSettings
) -> tuple[pd.DataFrame, dict[int, Unmeasurable]]:
    """Return the features with the changes added, and by row why a window is to be excluded."""
    changes: dict[int, dict[str, Any]] = {}
    unlike: dict[int, Unmeasurable] = {}
    least = settings.min_shape_correlation
    for windows in _episodes(features, settings.window_order):
        first, fits = _reference([rows["pca"] for rows in windows], least)
        reference = windows[first]
        for place, fit in list(fits.items()):
            if why := _shift_of_pacemaker(windows[place]["pca"], reference["pca"], fit, least):
                unlike |= {row.Index: why for row in windows[place].values()}
                del fits[place]
        is_earliest = reference["pca"].window == settings.window_order[0]
        sets = list(_sets_of_one_shape([rows["pca"] for rows in windows], fits))
        for method in reference:
            own = [rows[method] for rows in windows]
            pulls_ms = np.zeros(len(own))
            for alike in sets:
                pulls_ms += _pulls_ms(own, alike, settings.max_stray_ms)
            for place, row in enumerate(own):
                changes[row.Index] = {
                    **_wave_changes(reference["pca"], fits.get(place), with_shape=is_earliest),
                    **_turns(row, own[first], with_angles=is_earliest),
                    "pull_ms": pulls_ms[place],
                    "doubt": "; ".join(_doubts(row, own[first], fits.get(place), pulls_ms[place]))
                    or None,
                }
    table = pd.DataFrame.from_dict(changes, "index")
    table = table.reindex(features.index, columns=[*FROM_THE_EARLIEST, "pull_ms", "doubt"])
    both = zip(features["doubt"], table.pop("doubt"), strict=True)
    doubts = ["; ".join(filter(pd.notna, texts)) or None for texts in both]
    durations = features[_DURATIONS].add(table.pop("pull_ms").astype(float).fillna(0), axis=0)
    added = {**durations, **table.astype(float), "doubt": pd.array(doubts, dtype="str")}
    return features.assign(**added), unlike


def _episodes(features: pd.DataFrame, window_order: list[str]) -> Iterator[list[ByMethod]]:
    """Yield each episode's windows: the study's own from the earliest on, and then the steps."""
    places = features["window"].map({label: place for place, label in enumerate(window_order)})
    in_order = features.assign(place=places.mask(features["origin"] == STEP))
    episodes: dict[tuple[Any, ...], dict[tuple[Any, ...], ByMethod]] = {}
    for row in in_order.dropna(subset="lead_set").sort_values(["place", "start_s"]).itertuples():
        windows = episodes.setdefault(tuple(getattr(row, key) for key in EPISODE), {})
        windows.setdefault((row.record, row.start_s, row.end_s, row.window), {})[row.method] = row
    return (list(windows.values()) for windows in episodes.values())


def _reference(windows: list[Row], least: float | None) -> tuple[int, dict[int, Stretch]]:
    """Choose the earliest wave that is likely to be the sinus one, and fit every wave to it.

    Steps have no say, unless they are all that there is, so they never change the study's tests.
    """
    waves = {at: _average(row) for at, row in enumerate(windows) if np.isfinite(row.p_onset_ms)}
    voters = [place for place in waves if windows[place].origin != STEP] or list(waves)
    if not voters or (windows[voters[0]].origin == STEP != windows[0].origin):
        return 0, {}

    first = voters[0]
    fits = _fits_to(first, waves)
    others = [
        at for at in voters if _shift_of_pacemaker(windows[at], windows[first], fits[at], least)
    ]
    # Where the PR interval does not tell, the commoner wave is taken.
    slack_ms = -_OTHER_PR_MS if 2 * len(others) > len(voters) else _OTHER_PR_MS
    for place in others:
        if windows[place].pr_interval_ms > windows[first].pr_interval_ms + slack_ms:
            return place, _fits_to(place, waves)
    return first, fits


def _fits_to(first: int, waves: dict[int, AverageP]) -> dict[int, Stretch]:
    fits = {at: stretch_between(waves[first], own) for at, own in waves.items() if at != first}
    return fits | {first: Stretch(ratio=1, correlation=1)}


def _average(row: Row) -> AverageP:
    times_ms = np.asarray(row.average_ms)
    leads_uv = np.reshape(row.average_uv, (len(times_ms), -1))
    qrs_onset_ms = row.p_onset_ms + row.pr_interval_ms
    return AverageP(times_ms, leads_uv, row.p_onset_ms, row.p_offset_ms, qrs_onset_ms)


def _shift_of_pacemaker(
    row: Row, reference: Row, fit: Stretch, least: float | None
) -> Unmeasurable | None:
    if least is None:
        return None
    if abs(row.pr_interval_ms - reference.pr_interval_ms) > _OTHER_PR_MS:
        least = max(least, _SAME_SHAPE_CORRELATION)
    if fit.correlation >= least:
        return None
    return Unmeasurable(
        "Shift of pacemaker",
        f"its P wave correlates {fit.correlation:.2f} with that of the {reference.window} window, "
        f"and its PR interval is {row.pr_interval_ms:.0f} ms against "
        f"{reference.pr_interval_ms:.0f}; electrodes that were moved can do the same",
    )


def _sets_of_one_shape(
    windows: list[Row], fits: dict[int, Stretch]
) -> Iterator[dict[int, Stretch]]:
    """Yield the waves that are like the reference, then those like the first of the rest, and so on."""
    while fits:
        yield {place: fit for place, fit in fits.items() if not _has_new_part(fit)}
        rest = sorted(place for place, fit in fits.items() if _has_new_part(fit))
        waves = {place: _average(windows[place]) for place in rest}
        fits = _fits_to(rest[0], waves) if rest else {}


def _pulls_ms(windows: list[Row], fits: dict[int, Stretch], max_stray_ms: float | None) -> Floats:
    """Return what must be added to each duration to bring it near the one that its episode implies.

    Where a wave fades slowly, its limits can jump though the wave has not changed. The stretch
    does not depend on them. So the limits say how long the episode's wave is, the stretch says
    how it changes, and a window's own reading may stray only so far from both.
    """
    own_ms, ratios = np.full((2, len(windows)), np.nan)
    for place, fit in fits.items():
        if windows[place].may_follow_episode:
            own_ms[place], ratios[place] = windows[place].p_duration_mean_ms, fit.ratio
    known = np.isfinite(own_ms)
    voting = known & [row.origin != STEP for row in windows]
    if max_stray_ms is None or not known.any():
        return np.zeros(len(windows))
    strays_ms = own_ms - ratios * np.median((own_ms / ratios)[voting if voting.any() else known])
    return np.nan_to_num(np.clip(strays_ms, -max_stray_ms, max_stray_ms) - strays_ms)


def _has_new_part(fit: Stretch) -> bool:
    return fit.misfit_share > _NEW_PART_SHARE and fit.misfit_rms > _NEW_PART_UV


def _wave_changes(reference: Row, fit: Stretch | None, *, with_shape: bool) -> dict[str, float]:
    if fit is None:
        return {}
    return {
        "p_stretch_ms": (reference.p_offset_ms - reference.p_onset_ms) * (fit.ratio - 1),
        "p_shape_change_pct": 100 * (1 - fit.correlation**2) if with_shape else np.nan,
    }


def _doubts(row: Row, reference: Row, fit: Stretch | None, pull_ms: float) -> Iterator[str]:
    earlier = f"the {reference.window} window"
    if abs(row.heart_rate_bpm / reference.heart_rate_bpm - 1) > _RATE_CHANGE_SHARE:
        yield (
            f"the rate is {row.heart_rate_bpm:.0f} beats/min, "
            f"against {reference.heart_rate_bpm:.0f} in {earlier}"
        )
    if row.noise_uv > _NOISE_RISE * reference.noise_uv:
        yield f"the noise is {row.noise_uv:.0f} µV, against {reference.noise_uv:.0f} in {earlier}"
    if fit and _has_new_part(fit):
        change_ms = row.p_duration_mean_ms - reference.p_duration_mean_ms
        stretch_ms = reference.p_duration_mean_ms * (fit.ratio - 1)
        if abs(change_ms - stretch_ms) > _FAR_ASTRAY_MS:
            yield (
                f"the wave has another shape than in {earlier}: its duration changed by "
                f"{change_ms:+.0f} ms, but its stretch is {stretch_ms:+.0f}"
            )
    if abs(pull_ms) > _FAR_ASTRAY_MS:
        yield (
            f"its P limits lie {row.p_duration_mean_ms:.0f} ms apart, but the episode's other "
            f"waves make its duration {row.p_duration_mean_ms + pull_ms:.0f} ms"
        )


def _turns(row: Row, reference: Row, *, with_angles: bool) -> dict[str, float]:
    """A component's sign is arbitrary, so each takes the one that lies nearer the reference."""
    turns = {}
    n_free = max(len(row.weights) - 1, 1)  # the last component turns with the others
    for name, own, first in zip(TURNS, row.weights[:n_free], reference.weights, strict=False):
        if with_angles:
            turns[name] = float(np.degrees(np.arccos(min(abs(np.dot(own, first)), 1))))
    pairs = zip(DIRECTED_COMPONENTS, row.directions, reference.directions, strict=False)
    for number, own, first in pairs:
        nearer = np.asarray(own) * (1 if np.dot(own, first) >= 0 else -1)
        azimuth, elevation = np.subtract(angles_deg(nearer), angles_deg(first))
        turns[f"azimuth_change_c{number}_deg"] = (azimuth + 180) % 360 - 180
        turns[f"elevation_change_c{number}_deg"] = elevation
    return turns
