"""The study's figures: those in which each point is a subject, then those of one example."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cohort.report.colours import GREY
from cohort.report.content import FINDINGS
from cohort.report.distributions import (
    BOX_CAPTION,
    box_grid,
    boxes_with_points,
    jitter,
    log_scale_if_spread,
)
from cohort.report.findings import Lookup, measured
from cohort.report.plots import Plot, panels, shared_legend, wrapped
from cohort.report.wording import p_phrase
from cohort.stats.samples import observations, per_subject, subject_medians
from cohort.studies.pre_af.contrasts import change_within, comparable
from cohort.studies.pre_af.example_figures import example_figures
from cohort.studies.pre_af.features import AF, ARM_COLOURS, FAMILIES, FEATURES, METHODS, RHYTHM
from cohort.studies.pre_af.settings import PrimarySettings
from cohort.studies.pre_af.tables import BETWEEN_ARMS, OVER_TIME
from cohort.studies.pre_af.trajectory_figures import trajectory_figures
from cohort.studies.results import Examples, Results

_SHORT_METHODS = {"pca": "PCA", "pica": "Periodic", "avg_pca": "Avg. PCA"}
_KEYS = ["arm", "subject", "window", "method"]
_ROUGHNESS = {name: f for name, f in FAMILIES["Roughness"].items() if name.endswith("_c1")}
_boxes_by_arm = partial(box_grid, series="arm", colours=ARM_COLOURS, n_columns=3)


def draw(results: Results, examples: Examples, settings: PrimarySettings) -> Iterator[Plot]:
    if results.features.empty:
        return
    subjects = subject_medians(comparable(results.features), _KEYS, FEATURES)
    order = settings.window_order
    primary = subjects.loc[subjects["method"] == settings.primary_method, settings.primary_feature]
    if len(order) > 1 and primary.count():
        yield _primary(results, subjects, settings)
    for name, title, features in (
        ("duration", "P duration", FAMILIES["Duration"]),
        ("power", "Power", FAMILIES["Power"]),
        ("roughness", "Roughness of the first component", _ROUGHNESS),
    ):
        if present := list(measured(features, subjects)):
            figure, numbers = _over_time(subjects, present, order), subjects[[*_KEYS, *present]]
            title = f"{title} in each window"
            yield Plot(f"{name}_over_time", OVER_TIME, title, BOX_CAPTION, figure, numbers)
    yield _rhythm(subjects[subjects["method"] == "pca"], order)
    if results.features["azimuth_deg"].count():
        yield _direction(results.features)
    yield from trajectory_figures(results, settings)
    earliest = subjects[subjects["window"] == order[0]]
    if earliest.dropna(subset="power_c1")["arm"].nunique() == 2:
        yield _between_arms(earliest, order[0])
    if results.features["lead_set"].count():
        yield from example_figures(results, examples, settings)


def _primary(results: Results, subjects: pd.DataFrame, settings: PrimarySettings) -> Plot:
    name, method, order = settings.primary_feature, settings.primary_method, settings.window_order
    feature, pair = FEATURES[name], settings.primary_pair
    rows = subjects[(subjects["method"] == method) & subjects[name].notna()]
    arms = sorted(rows["arm"].unique())
    figure, axes = panels(1, len(arms) + 1, row_height_in=3.0)
    *course_axes, change_axes = axes[0]
    tests = Lookup(results.tests, ("method",))
    numbers, ticks = [rows[[*_KEYS, name]]], []
    for place, (arm, course) in enumerate(zip(arms, course_axes, strict=True)):
        wide = rows[rows["arm"] == arm].pivot(index="window", columns="subject", values=name)
        wide, colour = wide.reindex(order), ARM_COLOURS[arm]
        course.plot(wide.to_numpy(), "o-", color=colour, alpha=0.55, linewidth=0.8, markersize=3)
        course.plot(wide.median(axis=1).to_numpy(), "s-", color="black", ms=4, label="Median")
        windows = [f"{window}\nn = {n}" for window, n in wide.count(axis=1).items()]
        course.set_xticks(range(len(order)), windows)
        course.set_title(f"{arm[0].upper()}{arm[1:]} subjects")
        course.set(xlabel="Window", xlim=(-0.3, len(order) - 0.7))
        if place:
            course.sharey(course_axes[0])

        contrast = change_within(arm, pair)
        own = results.features[results.features["method"] == method]
        changes = per_subject(observations(own, contrast.sample, [name]))[name].dropna()
        places = place - 0.12 + 0.3 * jitter(len(changes))
        change_axes.plot(places, changes, "o", color=colour, ms=3.5)
        verdict = "too few to test"
        if test := tests.tested(contrast.name, name, settings.primary_keys.get("method", "")):
            verdict = p_phrase(test.p)
            change_axes.plot([place + 0.2] * 2, [test.ci_low, test.ci_high], color="black")
            change_axes.plot(place + 0.2, test.estimate, "s", color="black", markersize=4)
        ticks.append(f"{arm}, n = {len(changes)}\n{verdict}")
        numbers.append(changes.reset_index().assign(arm=arm, window="change", method=method))
    course_axes[0].set_ylabel(wrapped(feature.with_unit, 36))
    change_axes.axhline(0, color=GREY, linewidth=0.7, zorder=0)
    change_axes.set_xticks(range(len(arms)), ticks)
    change_axes.set(
        title=f"Change, {pair[0]} to {pair[1]}",
        ylabel=f"Change ({feature.unit})" if feature.unit else "Change",
        xlim=(-0.6, len(arms) - 0.4),
    )
    named = f"Method: {METHODS[method]}. " if settings.primary_keys else ""
    caption = (
        f"{named}Each coloured line or point is a subject. Black marks the "
        "median and, on the right, its 95 % interval. P-values are uncorrected."
    )
    return Plot(
        "primary", FINDINGS, f"{feature.label} over time", caption, figure, pd.concat(numbers)
    )


def _over_time(subjects: pd.DataFrame, features: list[str], order: Sequence[str]) -> Figure:
    figure, axes = panels(len(features), len(METHODS), sharey="row")
    for row, feature in zip(axes, features, strict=True):
        for panel, method in zip(row, METHODS, strict=True):
            own = subjects[subjects["method"] == method]
            boxes_with_points(panel, own, feature, "window", order, "arm", ARM_COLOURS)
        log_scale_if_spread(row[0], subjects[feature])
        row[0].set_ylabel(wrapped(FEATURES[feature].with_unit))
    for panel, title in zip(axes[0], METHODS.values(), strict=True):
        panel.set_title(title)
    shared_legend(figure)
    return figure


def _rhythm(subjects: pd.DataFrame, order: Sequence[str]) -> Plot:
    known = measured(RHYTHM, subjects)
    figure, _ = _boxes_by_arm(subjects, known, "window", order, row_height_in=2.0, label_width=24)
    title, numbers = "The rhythm in each window", subjects[["arm", "subject", "window", *RHYTHM]]
    return Plot("rhythm_over_time", OVER_TIME, title, BOX_CAPTION, figure, numbers)


def _direction(features: pd.DataFrame) -> Plot:
    rows = features.loc[features["azimuth_deg"].notna(), [*_KEYS, "azimuth_deg", "elevation_deg"]]
    figure, axes = panels(1, len(METHODS), row_height_in=2.2, sharex=True, sharey=True)
    for panel, (method, title) in zip(axes[0], METHODS.items(), strict=True):
        for arm, own in rows[rows["method"] == method].groupby("arm"):
            style = {"marker": "o" if arm == AF else "^", "color": ARM_COLOURS[arm], "alpha": 0.7}
            label = f"{arm}, n = {len(own)} windows"
            panel.plot(own["azimuth_deg"], own["elevation_deg"], ls="", ms=3, label=label, **style)
        panel.set(title=title, xlabel="Azimuth (degrees)")
    axes[0, 0].set(ylabel="Elevation (degrees)", xlim=(-180, 180), ylim=(-90, 90))
    axes[0, 0].set(xticks=np.arange(-180, 181, 90), yticks=np.arange(-90, 91, 45))
    shared_legend(figure)
    caption = (
        "Each point is a window. Azimuth 0 is leftwards, 90 backwards; elevation 90 is to the feet."
    )
    return Plot("direction", OVER_TIME, "Direction of the first component", caption, figure, rows)


def _between_arms(subjects: pd.DataFrame, window: str) -> Plot:
    wanted = [*FAMILIES["Power"], "rel_power_c2", *_ROUGHNESS, *FAMILIES["Duration"]]
    features = measured({name: FEATURES[name] for name in wanted}, subjects)
    figure, axes = _boxes_by_arm(subjects, features, "method", _SHORT_METHODS)
    for name, panel in axes.items():
        log_scale_if_spread(panel, subjects[name])
    title, numbers = (
        f"AF subjects and controls in the {window} window",
        subjects[[*_KEYS, *features]],
    )
    return Plot("af_against_control", BETWEEN_ARMS, title, BOX_CAPTION, figure, numbers)
