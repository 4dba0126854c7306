"""The study's figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cohort.config.base import SettingsModel
from cohort.report.cohort_tables import NO_GROUP
from cohort.report.colours import BLUE, GREY, ORANGE, VERMILION
from cohort.report.distributions import BOX_CAPTION, box_grid
from cohort.report.findings import measured
from cohort.report.plots import Plot, panels, shared_legend
from cohort.stats.discrimination import exact_interval_pct
from cohort.stats.samples import subject_medians
from cohort.studies.holter.example_figures import example_figures
from cohort.studies.holter.features import DETECTED, FEATURES, KIND_NAMES, SOURCE_NAMES
from cohort.studies.holter.tables import RECORDS, SCORES, score_totals
from cohort.studies.results import Examples, Results

_MAX_GROUPS = 6


def draw(results: Results, examples: Examples, settings: SettingsModel) -> Iterator[Plot]:
    if results.features.empty:
        return
    yield _summary(results.features)
    if results.details["hours"]["hour"].max() > 0:
        yield _hourly_rate(results.details["hours"])
    if len(results.details["scores"]):
        yield _scores(score_totals(results.details["scores"]))
    yield from example_figures(results, examples)


def _summary(features: pd.DataFrame) -> Plot:
    groups = features["group"].fillna(NO_GROUP)
    if groups.nunique() == 1 or groups.nunique() > _MAX_GROUPS:
        groups = pd.Series("All", features.index)
    subjects = subject_medians(features.assign(group=groups), ["group", "subject"], FEATURES)
    figure, _ = box_grid(subjects, measured(FEATURES, subjects), "group")
    title = "The cohort's Holter measures"
    return Plot("summary", RECORDS, title, BOX_CAPTION, figure, subjects)


def _hourly_rate(hours: pd.DataFrame) -> Plot:
    wide = hours.pivot_table("heart_rate_bpm", "hour", ["record", "start_s"])
    figure, axes = panels(row_height_in=2.4)
    axes[0, 0].plot(
        wide.index + 0.5, wide.to_numpy(), ".-", color=GREY, alpha=0.5, linewidth=0.7, ms=2
    )
    axes[0, 0].plot(wide.index + 0.5, wide.median(axis=1), "o-", color=BLUE, ms=3)
    axes[0, 0].set(xlabel="Hours from the start", ylabel="Heart rate (beats/min)")
    caption = f"Grey lines are the {wide.shape[1]} records, and the blue one their median."
    return Plot("rate_by_hour", RECORDS, "Heart rate by hour", caption, figure, hours)


def _scores(totals: pd.DataFrame) -> Plot:
    figure, axes = panels(1, 3, row_height_in=0.5 + 0.26 * len(totals), sharey=True)
    for place, row in enumerate(totals.itertuples()):
        style = (
            {"color": VERMILION, "marker": "o"}
            if row.source == DETECTED
            else {"color": ORANGE, "marker": "s"}
        )
        for panel, hits, others in (
            (axes[0, 0], row.n_found, row.n_missed),
            (axes[0, 1], row.n_confirmed, row.n_false),
        ):
            if hits + others:
                panel.plot(
                    exact_interval_pct(hits, hits + others), [place] * 2, color=style["color"]
                )
                panel.plot(100 * hits / (hits + others), place, **style)
        axes[0, 2].plot(row.false_per_h, place, **style)
    labels = [
        f"{KIND_NAMES[r.kind]}: {SOURCE_NAMES[r.source]} (n = {r.n_found + r.n_missed})"
        for r in totals.itertuples()
    ]
    axes[0, 0].set_yticks(np.arange(len(totals)), labels)
    axes[0, 0].set(xlabel="Episode sensitivity (%)", xlim=(-4, 104), ylim=(len(totals) - 0.5, -0.5))
    axes[0, 1].set(xlabel="Episode PPV (%)", xlim=(-4, 104))
    axes[0, 2].set(
        xlabel="False episodes per hour",
        xlim=np.array([-0.05, 1.1]) * max(totals["false_per_h"].max(), 1),
    )
    shared_legend(figure)
    caption = "With exact 95 % intervals; n counts the reference episodes."
    return Plot(
        "scores",
        SCORES,
        "Detectors and rules against the reference",
        caption,
        figure,
        totals,
    )
