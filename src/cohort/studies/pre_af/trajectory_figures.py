"""Every feature in steps up to the onset: each person, and each arm's median with its band."""

from collections.abc import Iterator, Mapping
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from cohort.report.colours import GREY
from cohort.report.findings import Lookup, effect, measured
from cohort.report.plots import Plot, panel_grid, panels, shared_legend, wrapped
from cohort.report.wording import Feature, p_phrase
from cohort.studies.pre_af.contrasts import comparable, slope_within
from cohort.studies.pre_af.features import (
    ARM_COLOURS,
    DISTANCES,
    EPISODE,
    METHODS,
    NOISE,
    RHYTHM,
    SHAPE_CHANGE,
    SHIFTS,
    STRETCH,
    TESTED,
    TURNS,
    WAVE_FEATURES,
)
from cohort.studies.pre_af.settings import PrimarySettings
from cohort.studies.pre_af.tables import UP_TO_THE_ONSET
from cohort.studies.pre_af.trajectories import LEAD_TIME
from cohort.studies.results import Results

_TIME_LABEL = "Window's start (min before the onset)"
_N_COLUMNS, _SHOWN_SHARE = 4, 0.95
_LINES = (
    "Each thin line is a subject. The thick one is their median, and the band holds the middle "
    "half. Values are departures from each episode's mean"
)
_GRIDS = {
    "wave": ("The P wave", WAVE_FEATURES | STRETCH | SHAPE_CHANGE | NOISE),
    "direction": ("The direction of the components", SHIFTS | TURNS),
    "rhythm": ("The rhythm", RHYTHM),
}


def trajectory_figures(results: Results, settings: PrimarySettings) -> Iterator[Plot]:
    if results.details["slopes"].empty:
        return
    courses = _courses(results.details["trajectories"], settings.primary_method)
    if courses[settings.primary_feature].count():
        yield _primary(courses, results, settings)
    method = f" Method: {METHODS[settings.primary_method]}."
    for name, (title, features) in _GRIDS.items():
        if present := measured(features, courses):
            distances = ", except for those with no sign" if present.keys() & DISTANCES else ""
            caption = f"{_LINES}{distances}. The farthest points lie outside their panel."
            caption += "" if name == "rhythm" else method
            yield _grid(
                courses, present, f"trajectories_{name}", f"{title} up to the onset", caption
            )


def _courses(trajectories: pd.DataFrame, method: str) -> pd.DataFrame:
    """A row for each subject and time. People differ far more than they change, so levels go."""
    rows = comparable(trajectories[trajectories["method"] == method])
    values = rows[list(TESTED)].astype(float)
    levels = values.groupby([rows[key] for key in EPISODE], dropna=False).transform("mean")
    levels[list(DISTANCES)] = 0
    keys = [rows[key] for key in ("arm", "subject", LEAD_TIME)]
    return (values - levels).groupby(keys).median().reset_index()


def _primary(courses: pd.DataFrame, results: Results, settings: PrimarySettings) -> Plot:
    name, tests = settings.primary_feature, Lookup(results.tests, ("method",))
    feature, arms = TESTED[name], sorted(courses["arm"].unique())
    figure, axes = panels(1, len(arms), row_height_in=2.8, sharex=True, sharey=True)
    for panel, arm in zip(axes[0], arms, strict=True):
        own = courses[courses["arm"] == arm]
        _draw_arm(panel, own, name, arm)
        title = f"{arm[0].upper()}{arm[1:]} subjects, n = {own.dropna(subset=name)['subject'].nunique()}"
        method = settings.primary_keys.get("method", "")
        if test := tests.tested(slope_within(arm).name, name, method):
            title += f"\nSlope {effect(test, feature)} per hour, {p_phrase(test.p)}"
        panel.set(title=title, xlabel=_TIME_LABEL)
        panel.axhline(0, color=GREY, linewidth=0.7, zorder=0)
    axes[0, 0].invert_xaxis()
    axes[0, 0].set_ylabel(wrapped(f"{feature.with_unit}, less the episode's mean", 32))
    caption = f"{_LINES}. P-values are uncorrected."
    numbers = courses[["arm", "subject", LEAD_TIME, name]]
    title = f"{feature.label} up to the onset"
    return Plot("trajectory", UP_TO_THE_ONSET, title, caption, figure, numbers)


def _grid(
    courses: pd.DataFrame, features: Mapping[str, Feature], name: str, title: str, caption: str
) -> Plot:
    n_columns = ceil(len(features) / ceil(len(features) / _N_COLUMNS))
    figure, axes = panel_grid(len(features), n_columns, row_height_in=1.7)
    times_min = courses[LEAD_TIME]
    for panel, (column, feature) in zip(axes, features.items(), strict=True):
        for arm, own in courses.groupby("arm"):
            _draw_arm(panel, own, column, str(arm))
        if reach := 1.3 * courses[column].abs().quantile(_SHOWN_SHARE):
            panel.set_ylim(0 if column in DISTANCES else -reach, reach)
        panel.set_xlim(times_min.max(), times_min.min())
        panel.set_title(wrapped(feature.with_unit, 30), size=8)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_locator(MaxNLocator(4))
    for panel in axes[-n_columns:]:
        panel.set_xlabel("Minutes before the onset")
    shared_legend(figure)
    numbers = courses[["arm", "subject", LEAD_TIME, *features]]
    return Plot(name, UP_TO_THE_ONSET, title, caption, figure, numbers)


def _draw_arm(panel: Axes, courses: pd.DataFrame, name: str, arm: str) -> None:
    wide, colour = courses.pivot(index=LEAD_TIME, columns="subject", values=name), ARM_COLOURS[arm]
    times_min, values = wide.index.to_numpy(), wide.to_numpy()
    lines = [np.column_stack([times_min, subject]) for subject in values.T]
    opacity = min(0.45, 1.5 / np.sqrt(len(lines)))
    panel.add_collection(LineCollection(lines, colors=colour, alpha=opacity, linewidths=0.6))
    low, high = (wide.quantile(share, axis=1) for share in (0.25, 0.75))
    panel.fill_between(times_min, low, high, color=colour, alpha=0.25, linewidth=0)
    panel.plot(times_min, wide.median(axis=1), color=colour, linewidth=2, label=arm, zorder=3)
