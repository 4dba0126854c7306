"""The study's figures: those of the cohort, then those of one example."""

from collections.abc import Iterator

import pandas as pd

from cohort.report.agreement_plots import bland_altman, scatter_with_line
from cohort.report.content import FINDINGS
from cohort.report.distributions import BOX_CAPTION, box_grid
from cohort.report.plots import Plot, panel_grid, panels, shared_legend, wrapped
from cohort.studies.egm_regularity.aggregate import AGREEMENTS, PAIRS, units
from cohort.studies.egm_regularity.features import MRI, SELECTOR_NAMES, SELECTORS, TESTED
from cohort.studies.egm_regularity.settings import IndexSettings
from cohort.studies.egm_regularity.signal_figures import signal_figures
from cohort.studies.egm_regularity.tables import RELATIONS
from cohort.studies.egm_regularity.wave_figures import wave_figures
from cohort.studies.interface import window_of
from cohort.studies.results import Examples, Results

_MIDDLING_MRI = 0.6
"""A recording near this has both similar and dissimilar waves to show."""


def draw(results: Results, examples: Examples, settings: IndexSettings) -> Iterator[Plot]:
    if results.features.empty:
        return
    subjects = units(results.features, "subject", ["selector"]).reset_index()
    yield from (plot(subjects) for plot in (_groups, _associations, _agreements))
    rows = results.features[results.features["selector"] == "mri"]
    row = rows.loc[(rows[MRI] - _MIDDLING_MRI).abs().idxmin()]
    details = examples.details(window_of(row))
    yield from signal_figures(details, row["record"], settings)
    yield from wave_figures(details, row["record"], settings)


def _groups(subjects: pd.DataFrame) -> Plot:
    selectors = {"mri": "Best by MRI", "oi": "Best by OI"}
    figure, _ = box_grid(
        subjects, TESTED, "selector", selectors, series="group", n_columns=3, row_height_in=2.6
    )
    title = "The three indices in each record's best interval"
    return Plot("groups", FINDINGS, title, BOX_CAPTION, figure, subjects)


def _associations(subjects: pd.DataFrame) -> Plot:
    figure, axes = panels(len(SELECTORS), len(PAIRS), row_height_in=2.5)
    for row, selector in zip(axes, SELECTORS, strict=True):
        own = subjects[subjects["selector"] == selector]
        for panel, (x, y) in zip(row, PAIRS, strict=True):
            scatter_with_line(panel, own[x], own[y], own["group"])
            panel.set(xlabel=TESTED[x].with_unit, ylabel=TESTED[y].with_unit)
    shared_legend(figure)
    caption = (
        "Above, in the best interval by MRI; below, by OI. Points "
        "are subjects; the line is of all groups."
    )
    title = "The indices against each other"
    return Plot("associations", RELATIONS, title, caption, figure, subjects)


def _agreements(subjects: pd.DataFrame) -> Plot:
    wide = subjects.pivot(index=["group", "subject"], columns="selector")
    groups = pd.Series(wide.index.get_level_values("group"), wide.index)
    figure, axes = panel_grid(len(AGREEMENTS), 3, row_height_in=2.5)
    for panel, (x, y) in zip(axes, AGREEMENTS, strict=True):
        bland_altman(panel, wide[x], wide[y], groups)
        feature, title, difference = TESTED[x[0]], SELECTOR_NAMES[x[1]], "OI minus MRI"
        if x[0] == y[0]:
            title, difference = feature.label, "By OI minus by MRI"
        unit = f" ({feature.unit})" if feature.unit else ""
        panel.set_title(wrapped(f"{title}, n = {len(wide)}", 36))
        panel.set(xlabel=f"Mean{unit}", ylabel=difference + unit)
    shared_legend(figure)
    caption = (
        "Points are subjects. The solid line is the bias, and the dashed ones lie 1.96 SD from it."
    )
    return Plot("agreement", RELATIONS, "Bland-Altman plots", caption, figure, subjects)
