"""Each episode's windows and steps in the order of time, and its slope over them."""

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.studies.interface import WINDOW_COLUMNS
from cohort.studies.pre_af.features import DISTANCES, EPISODE, TESTED
from cohort.studies.pre_af.window_order import lead_time_min

MIN_SLOPE_POINTS = 4
LEAD_TIME = "minutes_before_onset"


def trajectories(
    features: pd.DataFrame, exclusions: pd.DataFrame, window_order: list[str]
) -> pd.DataFrame:
    """Return each window that has a lead time, of each episode of which anything was measured.

    One that is excluded has a `reason` and no values.
    """
    left_out = exclusions.dropna(subset="window")[["subject", *WINDOW_COLUMNS, "reason"]]
    left_out = left_out.merge(features[["subject", "episode"]].drop_duplicates())
    rows = pd.concat([features, left_out], ignore_index=True)
    rows = rows.astype(dict.fromkeys(features.select_dtypes("bool"), "boolean"))
    timed_min = [own for own in map(lead_time_min, window_order) if own is not None]
    counts_down = timed_min == sorted(timed_min, reverse=True)  # and not up, from some start
    rows.insert(
        0, LEAD_TIME, rows["window"].map(lead_time_min).astype(float) if counts_down else np.nan
    )
    order = ["record", "episode", "start_s"]
    return rows.dropna(subset=LEAD_TIME).sort_values(order, kind="stable", ignore_index=True)


def slopes(trajectories: pd.DataFrame) -> pd.DataFrame:
    """Return, for each episode and method, the change of each feature per hour."""
    keys, rows = [*EPISODE, "method", "native_fs_hz"], []
    measured = trajectories.dropna(subset="method")
    hours = -measured[LEAD_TIME].to_numpy() / 60
    values = measured[list(TESTED)].to_numpy(float, copy=True)
    # The earliest window is at no distance from itself, which would pass for a rise.
    is_distance = np.isin(list(TESTED), list(DISTANCES))
    values[np.ix_((measured["p_stretch_ms"] == 0).to_numpy(), is_distance)] = np.nan
    for key, own in measured.groupby(keys, dropna=False).indices.items():
        if len(set(hours[own])) >= MIN_SLOPE_POINTS:
            rows.append([*key, *_least_squares_slopes(hours[own], values[own])])
    table = pd.DataFrame(rows, columns=[*keys, *TESTED])
    return table.astype(dict.fromkeys(table, float) | dict.fromkeys([*EPISODE, "method"], "str"))


def _least_squares_slopes(times: Floats, values: Floats) -> Floats:
    """One for each column, over the rows that it has."""
    known = np.isfinite(values)
    counts = known.sum(axis=0)
    n_times = np.sum([known[times == time].any(axis=0) for time in np.unique(times)], axis=0)
    centred = known * (times[:, None] - times @ known / np.maximum(counts, 1))
    rises = np.nan_to_num(values - np.fmin.reduce(values, axis=0))
    spreads = np.sum(centred**2, axis=0)
    enough = n_times >= MIN_SLOPE_POINTS
    products = np.sum(centred * rises, axis=0)
    # Counts often have no slope at all, and rounding must not give it a sign for the rank test.
    products[np.abs(products) < 1e-12 * np.sum(np.abs(centred * rises), axis=0)] = 0
    return np.where(enough, products / np.where(enough, spreads, 1), np.nan)
