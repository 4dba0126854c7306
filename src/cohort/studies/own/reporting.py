"""The figure, table and text of a user's own features."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import pandas as pd

from cohort.report.cohort_tables import with_named_groups
from cohort.report.comparisons import comparison_table
from cohort.report.content import Account, Section
from cohort.report.distributions import BOX_CAPTION, box_grid
from cohort.report.findings import effect, evidence, measured, quartile_cell, subject_tests
from cohort.report.methods import statistics_paragraph
from cohort.report.plots import Plot
from cohort.report.wording import Feature, counted, listed
from cohort.stats.samples import rows_where, subject_medians
from cohort.studies.defaults import labels_in_order
from cohort.studies.kinds import load_stage, settings_model
from cohort.studies.own.code import NULL_REASONS, OwnCode, features_in
from cohort.studies.own.contrasts import own_analyses
from cohort.studies.results import Results

_HEADING = "The study's own features"
_MOST_NAMED, _BOXES_A_ROW = 4, 12


def _main_rows(results: Results, kind: str) -> pd.DataFrame:
    return with_named_groups(rows_where(results.features, settings_model(kind).main_rows))


def own_plots(results: Results, kind: str, features: Mapping[str, Feature]) -> Iterator[Plot]:
    rows = _main_rows(results, kind)
    if not (shown := measured(features, rows)):
        return
    subjects = subject_medians(rows, ["group", "window", "subject"], features)
    labels = labels_in_order(rows)
    n_columns = max(min(_BOXES_A_ROW // (len(labels) * rows["group"].nunique()), 3), 1)
    if len(labels) > 1:
        figure, _ = box_grid(subjects, shown, "window", labels, series="group", n_columns=n_columns)
    else:
        figure, _ = box_grid(subjects, shown, "group", n_columns=n_columns)
    yield Plot("own_features", _HEADING, "Each feature", BOX_CAPTION, figure, subjects)


def with_own_features(
    account: Account, results: Results, kind: str, own_code: list[OwnCode], settings: dict[str, Any]
) -> Account:
    """The first line of a kind's docstring is its title, and the rest joins the methods."""
    features, rows = features_in(own_code), _main_rows(results, kind)
    tests = results.tests[results.tests["feature"].isin(list(features))]
    subjects = subject_medians(rows, ["group", "window", "subject"], features)
    columns = {
        group if rows["window"].nunique() == 1 else f"{group}, {label}": own
        for label in labels_in_order(rows)
        for group, own in subjects[subjects["window"] == label].groupby("group")
    }
    table = comparison_table("own_features", "Medians and tests", columns, features, tests)
    tested, test_settings = load_stage(kind, "test", settings)
    design = tested.design(results.features, results.records, test_settings)
    design = replace(design, analyses=own_analyses(design, kind, own_code), primary=None)
    alpha, n_resamples = settings["alpha"], settings["bootstrap_samples"]
    statistics = statistics_paragraph(design, features, alpha, n_resamples)
    cautions = list(account.cautions)
    if NULL_REASONS in rows and (count := rows[NULL_REASONS].count()):
        cautions.append(
            f"In {counted(count, 'window')} an extra feature could not be measured. "
            f"The column {NULL_REASONS} of the features table says why."
        )
    return replace(
        account,
        title=account.title or own_code[0].docstring.partition("\n")[0].rstrip(".") or kind,
        findings=[*account.findings, *_findings(rows, features, subject_tests(tests))],
        sections=[*account.sections[:1], Section(_HEADING, tables=[table]), *account.sections[1:]],
        methods=[*account.methods, " ".join([*map(_method, own_code), statistics])],
        cautions=cautions,
        window_order=account.window_order or labels_in_order(rows),
    )


def _findings(
    rows: pd.DataFrame, features: Mapping[str, Feature], tests: pd.DataFrame
) -> Iterator[str]:
    if len(tests):
        found = tests[tests["significant"]].sort_values("p", kind="stable")
        named = [
            f" {features[t.feature].label}, {t.contrast}: {effect(t, features[t.feature])} ({evidence(t)})."
            for t in found.head(_MOST_NAMED).itertuples()
        ]
        yield (
            f"Of {counted(len(tests), 'test')} of the study's own features, {len(found) or 'none'} "
            f"{'are' if len(found) > 1 else 'is'} significant after correction.{''.join(named)}"
        )
    subjects = subject_medians(rows, ["subject"], features)
    medians = [
        f"{feature.with_unit} {quartile_cell(subjects[name])}"
        for name, feature in list(measured(features, subjects).items())[:_MOST_NAMED]
    ]
    if medians:
        yield f"Medians and quartiles over {counted(len(subjects), 'subject')}: {listed(medians)}."
    else:
        yield "The study's own features could be measured in no window."


def _method(code: OwnCode) -> str:
    labels = listed([feature.in_sentence for feature in code.features.values()])
    source = f"The study's own code, {PurePath(code.name).name}, measured {labels}."
    text = code.docstring.partition("\n")[2] if code.is_kind else code.docstring
    return " ".join([source, *text.split()])
