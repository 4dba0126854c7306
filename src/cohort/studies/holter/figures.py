"""The study's figures."""

from collections.abc import Iterator

import pandas as pd

from cohort.config.base import SettingsModel
from cohort.report.cohort_tables import NO_GROUP
from cohort.report.colours import BLUE, GREY, ORANGE, VERMILION
from cohort.report.distributions import BOX_CAPTION, box_grid
from cohort.report.findings import measured
from cohort.report.plots import Plot, panels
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
    if len(with_signal := results.features.dropna(subset="lead")):
        yield from example_figures(with_signal, examples)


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
    figure, ((panel,),) = panels(row_height_in=2.4)
    panel.plot(wide.index + 0.5, wide.to_numpy(), ".-", color=GREY, alpha=0.5, linewidth=0.7, ms=2)
    panel.plot(wide.index + 0.5, wide.median(axis=1), "o-", color=BLUE, ms=3)
    panel.set(xlabel="Hours from the start", ylabel="Heart rate (beats/min)")
    caption = f"Grey lines are the {wide.shape[1]} records, and the blue one their median."
    return Plot("rate_by_hour", RECORDS, "Heart rate by hour", caption, figure, hours)


def _scores(totals: pd.DataFrame) -> Plot:
    figure, axes = panels(1, 3, row_height_in=0.5 + 0.26 * len(totals), sharey=True)
    sensitivity, ppv, false = axes[0]
    labels = []
    for place, row in enumerate(totals.itertuples()):
        colour, marker = (VERMILION, "o") if row.source == DETECTED else (ORANGE, "s")
        n_reference, n_ours = row.n_found + row.n_missed, row.n_confirmed + row.n_false
        for panel, hits, n, interval in (
            (sensitivity, row.n_found, n_reference, (row.se_low_pct, row.se_high_pct)),
            (ppv, row.n_confirmed, n_ours, (row.ppv_low_pct, row.ppv_high_pct)),
        ):
            if n:
                panel.plot(interval, [place] * 2, color=colour)
                panel.plot(100 * hits / n, place, color=colour, marker=marker)
        false.plot(row.false_per_h, place, color=colour, marker=marker)
        labels.append(f"{KIND_NAMES[row.kind]}: {SOURCE_NAMES[row.source]} (n = {n_reference})")
    sensitivity.set_yticks(range(len(totals)), labels)
    sensitivity.set(
        xlabel="Episode sensitivity (%)", xlim=(-4, 104), ylim=(len(totals) - 0.5, -0.5)
    )
    ppv.set(xlabel="Episode PPV (%)", xlim=(-4, 104))
    most = max(totals["false_per_h"].max(), 1)
    false.set(xlabel="False episodes per hour", xlim=(-0.05 * most, 1.1 * most))
    title = "Detectors and rules against the reference"
    caption = "With 95 % intervals that allow for several episodes a person; n counts the reference episodes."
    return Plot("scores", SCORES, title, caption, figure, totals)
