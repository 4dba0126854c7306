"""The study's figures: the groups, the leads, the delineators and one example."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cohort.ecg.waves.p_indices import LIMB_LEADS
from cohort.report.agreement_plots import bland_altman
from cohort.report.cohort_tables import with_named_groups
from cohort.report.colours import BLUE, GREY, colours_of
from cohort.report.distributions import box_grid
from cohort.report.findings import measured, subject_tests
from cohort.report.plots import Plot, panel_grid, panels, shared_legend, wrapped
from cohort.report.wording import Feature, listed, p_phrase
from cohort.studies.groups import controls_by_name
from cohort.studies.interface import window_of
from cohort.studies.pwave_indices import tables
from cohort.studies.pwave_indices.agreement import by_method, method_pairs
from cohort.studies.pwave_indices.average_waves import TIMES_S
from cohort.studies.pwave_indices.features import BEFORE, CLINICAL, DURATION, SIX, VOLTAGE
from cohort.studies.pwave_indices.follow_up_figures import follow_up_plots
from cohort.studies.pwave_indices.settings import FollowUpSettings
from cohort.studies.results import Examples, Results

_LEAD_ORDER = (*LIMB_LEADS, *(f"V{n}" for n in range(1, 7)))
_MOST_LEADS, _MOST_PAIRS = 15, 4
_POINTS = "A point is one subject's median over their ECGs from before the outcome."


def draw(results: Results, examples: Examples, settings: FollowUpSettings) -> Iterator[Plot]:
    features = results.features
    if features.empty:
        return
    subjects = tables.subject_values(features, settings)
    groups = sorted({*subjects["group"], *results.records["group"].dropna()})
    controls = controls_by_name(groups) or ()
    controls_first = sorted(groups, key=lambda group: group not in controls)
    colours = colours_of(controls_first)
    six_remark = (
        f"Duration and voltage are medians over {listed(settings.leads)}, and temporal dispersion "
        f"is in {settings.lead}."
    )
    clinical_remark = f"Area and intervals are in {settings.lead}."
    for name, section, indices, remark in (
        ("six_indices", tables.SIX_INDICES, SIX, six_remark),
        ("clinical_indices", tables.CLINICAL_INDICES, CLINICAL, clinical_remark),
    ):
        if known := measured(indices, subjects):
            figure = _distributions(subjects, known, results.tests, colours)
            caption = f"{_POINTS} {remark}"
            numbers = subjects[["group", "subject", *known]]
            yield Plot(name, section, f"{section}, by group", caption, figure, numbers)
    yield from _by_lead(features, settings, colours)
    yield from follow_up_plots(results, settings, colours)
    yield from _bland_altman(features, results.details["reference_features"], settings.lead)
    yield _example(features, examples)


def _distributions(
    subjects: pd.DataFrame,
    indices: Mapping[str, Feature],
    tests: pd.DataFrame,
    colours: Mapping[str, str],
) -> Figure:
    n_columns = 3 if len(indices) in (3, 5, 6) else min(len(indices), 4)
    labels = {group: wrapped(group, 12) for group in sorted(subjects["group"].unique())}
    figure, axes = box_grid(
        subjects, indices, "group", labels, colours=colours, n_columns=n_columns, row_height_in=2.4
    )
    if tests["contrast"].nunique() == 1:
        for test in subject_tests(tests).itertuples():
            if test.compares == "median" and test.feature in axes:
                axes[test.feature].set_title(p_phrase(test.p_adjusted, "adjusted p"))
    return figure


def _by_lead(
    features: pd.DataFrame, settings: FollowUpSettings, colours: Mapping[str, str]
) -> Iterator[Plot]:
    rows = features[(features["method"] == settings.delineators[0]) & (features["phase"] == BEFORE)]
    names = [name for name in (DURATION, VOLTAGE) if rows[name].count()]
    common = rows["lead"].value_counts().index[:_MOST_LEADS]
    leads = [lead for lead in _LEAD_ORDER if lead in common]
    leads += sorted(set(common) - set(leads))
    if len(leads) < 2 or not names:
        return
    rows = with_named_groups(rows[rows["lead"].isin(leads)])
    subjects = rows.groupby(["group", "lead", "subject"])[names].median()
    quartiles = subjects.groupby(["group", "lead"]).quantile(np.array([0.25, 0.5, 0.75]))
    figure, axes = panels(len(names), row_height_in=1.7, sharex=True)
    groups = quartiles.index.unique("group")
    for panel, name in zip(axes[:, 0], names, strict=True):
        for index, group in enumerate(groups):
            low, middle, high = quartiles.loc[group, name].unstack().reindex(leads).to_numpy().T
            places = np.arange(len(leads)) + 0.5 * (index + 0.5) / len(groups) - 0.25
            reach = [middle - low, high - middle]
            panel.errorbar(
                places, middle, reach, fmt="o", ms=3.5, color=colours.get(group, GREY), label=group
            )
        panel.set(ylabel=SIX[name].with_unit, xticks=range(len(leads)), xticklabels=leads)
    shared_legend(figure)
    numbers = quartiles.rename_axis(["group", "lead", "quantile"]).reset_index()
    caption = "Median and quartiles over subjects."
    yield Plot("by_lead", tables.SIX_INDICES, "Each lead", caption, figure, numbers)


def _bland_altman(features: pd.DataFrame, reference: pd.DataFrame, lead: str) -> Iterator[Plot]:
    pairs = method_pairs(features, reference)
    if not pairs or not (features["lead"] == lead).any():
        return
    wide = by_method(features, reference, lead)[DURATION]
    pairs = [(a, b) for a, b in pairs if a == pairs[0][0] and a in wide and b in wide]
    pairs = [pair for pair in pairs if len(wide[list(pair)].dropna())][:_MOST_PAIRS]
    if not pairs:
        return
    figure, axes = panels(
        1, len(pairs), row_height_in=2.6, sharey=True, width_in=min(2.5 + 2.4 * len(pairs), 9)
    )
    for panel, (first, second) in zip(axes[0], pairs, strict=True):
        x, y = (wide[[first, second]].dropna()[name] for name in (first, second))
        bland_altman(panel, x, y, pd.Series("", index=x.index))
        title = f"{second} − {first}\nMAE {(y - x).abs().mean():.1f} ms, n = {len(x)}"
        panel.set(title=title, xlabel="Mean of the two (ms)")
    axes[0, 0].set_ylabel("Difference (ms)")
    caption = (
        "One ECG a subject. The lines are the bias and the 95 % limits of "
        "agreement; MAE is the mean absolute error."
    )
    numbers = wide.reset_index().rename_axis(columns=None)
    title = f"Bland-Altman plot of P duration in {lead}"
    yield Plot("bland_altman", tables.AGREEMENT, title, caption, figure, numbers)


def _example(features: pd.DataFrame, examples: Examples) -> Plot:
    """The ECG whose P duration is nearest the cohort's median."""
    main = features[features["main_row"]]
    apart = (main[DURATION] - main[DURATION].median()).abs().fillna(np.inf)
    details = examples.details(window_of(next(main.loc[[apart.idxmin()]].itertuples())))
    leads = list(details["leads"])[:12]
    shown = (details["global_s"][0] - 0.06 <= TIMES_S) & (TIMES_S <= 0)
    n_columns = min(len(leads), 6)
    figure, axes = panel_grid(len(leads), n_columns, row_height_in=1.5, sharex=True, sharey=True)
    for index, (panel, lead) in enumerate(zip(axes, leads, strict=True)):
        limits_ms = 1000 * details["limits_s"][index]
        panel.axvspan(*limits_ms, color=BLUE, alpha=0.2, lw=0, label="This lead's P wave")
        for limit_s in details["global_s"]:
            panel.axvline(1000 * limit_s, color=GREY, ls="--", lw=0.7, label="Over all leads")
        panel.axhline(0, color=GREY, lw=0.5)
        panel.plot(1000 * TIMES_S[shown], details["average_mv"][index, shown], color="black")
        panel.set_title(lead)
    for panel in axes[::n_columns]:
        panel.set_ylabel("mV")
    axes[::n_columns][-1].set_xlabel("ms from QRS onset")
    shared_legend(figure)
    numbers = pd.DataFrame(
        details["average_mv"][: len(leads), shown].T, columns=[f"{n} (mV)" for n in leads]
    )
    numbers.insert(0, "time_ms", 1000 * TIMES_S[shown])
    caption = (
        "The ECG with the cohort's median P duration. Axis, area, terminal force and interatrial "
        "block are read from these waves."
    )
    return Plot("example", tables.EXAMPLE, "Average P waves", caption, figure, numbers)
