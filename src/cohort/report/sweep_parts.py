"""What the report says about a sweep: how far a finding holds, and which setting moves it most."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cohort.config.sweep import value_in_words
from cohort.report.content import Section, Table
from cohort.report.findings import result_cell
from cohort.report.wording import MISSING, Feature, counted, listed, number, p_value

HEADING = "Other settings"
OWN = "own_settings"
SETTINGS_KEY = "settings"
"""In the `attrs` of the sweep's table: which of its columns are settings."""
_MOST_UNFOLDED = 16
_WHAT_IS_COMPARED = {"mean": "means", "variance": "SDs", "adjusted mean": "adjusted means"}


@dataclass(frozen=True)
class Curve:
    """One of the study's tests, under each combination that has it."""

    rows: pd.DataFrame
    """The first is of the study's own settings."""
    settings: list[str]
    feature: Feature
    title: str

    @property
    def own(self) -> Any:
        return next(self.rows.itertuples())

    @cached_property
    def alike(self) -> pd.DataFrame:
        """The rows that can be compared: they were tested, and on the study's own feature."""
        return self.rows[self.rows["p"].notna() & (self.rows["feature"] == self.own.feature)]

    @cached_property
    def agreeing(self) -> pd.Series:
        """Which of those are significant and, if the study's own test is, in its direction."""
        is_reversed = self.alike["estimate"] * self.own.estimate < 0
        return self.alike["significant"] & ~(is_reversed & self.own.significant)

    @cached_property
    def shifts(self) -> pd.Series:
        """How far each setting alone moves the estimate, largest first.

        That is the range of the estimates among combinations that differ in nothing else, on average.
        """
        shifts, words = {}, settings_in_words(self.alike, self.settings)
        for name in self.settings:
            others = [words[other] for other in self.settings if other != name]
            sets = self.alike["estimate"].groupby(others or np.zeros(len(words)))
            shifts[name] = (sets.max() - sets.min())[sets.size() > 1].mean()
        return pd.Series(shifts, dtype=float).dropna().sort_values(ascending=False, kind="stable")


def settings_in_words(rows: pd.DataFrame, settings: list[str]) -> pd.DataFrame:
    values = rows[settings].astype(object)
    return values.where(values.notna(), None).map(value_in_words)


def curves_of(sweep: pd.DataFrame, features: Mapping[str, Feature]) -> list[Curve]:
    """The primary test comes first, and then the others by their p under the study's own settings."""
    settings, sweep = sweep.attrs[SETTINGS_KEY], sweep.dropna(subset="feature")
    own = sweep[sweep[OWN]].sort_values(["primary", "p"], ascending=[False, True], kind="stable")
    # A further key, such as `selector`, tells tests apart only if the study has several values of it.
    further = sweep.loc[:, "contrast":"level"].columns[1:-1]
    further = [key for key in further if own.loc[~own["primary"], key].nunique() > 1]
    identity = ["feature", "contrast", "compares", *further]
    identities = sweep[identity].fillna("")
    curves = []
    for index, test in own.iterrows():
        is_same = (
            sweep["primary"]
            if test["primary"]
            else identities.eq(identities.loc[index]).all(axis=1)
        )
        feature = features[test["feature"]]
        remarks = [_WHAT_IS_COMPARED.get(test["compares"]), *test[further].dropna()]
        remark = f" ({', '.join(filter(None, remarks))})" if any(remarks) else ""
        title = f"{feature.label}, {test['contrast']}{remark}"
        curves.append(Curve(sweep[is_same], settings, feature, title))
    return curves


def sweep_findings(sweep: pd.DataFrame, features: Mapping[str, Feature]) -> list[str]:
    curves, n_combinations = curves_of(sweep, features), sweep["combination"].nunique()
    tried = f"The sweep tried {counted(n_combinations, 'combination')} of settings"
    if n_combinations == 1:
        return ["The sweep names only the study's own settings, so there is nothing to compare."]
    if sweep["p"].isna().all() or not curves:
        return [f"{tried}, but no test could be run. {sweep['note'].iloc[0]}"]
    first, *others = curves
    about_first = " ".join([*_how_far_it_holds(first, n_combinations), *_what_moves_it(first)])
    if first.own.primary:
        findings = [f"{tried} on the primary test. {about_first}"]
        if others:
            findings.append(f"It also repeated the extra features' tests. {_tally(others)}")
        return findings
    findings = [
        f"{tried}. This study has no primary test, so each of its tests was repeated, with its "
        f"correction. {_tally(curves)}"
    ]
    if pd.notna(first.own.p):
        findings.append(
            f"The curve is drawn for the test with the smallest p under the study's own settings: "
            f"{first.title}. {about_first}"
        )
    return findings


def _how_far_it_holds(curve: Curve, n_combinations: int) -> Iterator[str]:
    alike, own, n_agreeing = curve.alike, curve.own, curve.agreeing.sum()
    tested = curve.rows[curve.rows["p"].notna()]
    among = "combination" if len(alike) == n_combinations else "comparable combination"
    of_all = f"{n_agreeing} of {counted(len(alike), among)}"
    if len(alike) == 1 and pd.notna(own.p):
        yield "No other combination gives an estimate of the same feature."
    elif own.significant:
        n_reversed = alike["significant"].sum() - n_agreeing
        extent = "throughout" if len(alike) == n_combinations else "where it can be compared"
        verdict = f"holds {extent}" if n_agreeing == len(alike) else "depends on the settings"
        yield f"The finding {verdict}: it is significant, in the same direction, in {of_all}."
        if n_reversed:
            yield f"In {n_reversed} it is significant in the opposite direction."
    elif n_agreeing:
        own_result = "is not significant" if pd.notna(own.p) else "cannot be run"
        yield (
            f"The test {own_result} with the study's own settings, but is significant in {of_all}. "
            "Settings that are chosen for their result prove nothing."
        )
    elif len(alike):
        yield f"The test is significant in none of {counted(len(alike), among)}."
    if len(alike) > 1:
        p_name = "p" if own.primary else "the adjusted p"
        low, high = (p_value(p) for p in alike["p_adjusted"].agg(["min", "max"]))
        yield f"The estimate is {_estimates(curve)}, and {p_name} is {_span(low, high)}."
        fewest, most = alike["n_subjects"].agg(["min", "max"])
        if fewest < most:
            yield f"The number of subjects differs too, from {fewest} to {most}."
    if len(different := tested.drop(alike.index)):
        yield (
            f"Another feature was tested in {counted(len(different), 'combination')}, and is "
            f"significant in {different['significant'].sum() or 'none'} of them."
        )
    if n_untested := n_combinations - len(tested):
        yield f"In {counted(n_untested, 'combination')} the test could not be run."


def _estimates(curve: Curve) -> str:
    ends = curve.alike["estimate"].agg(["min", "max"])
    low, high = (number(end, signed=True, like=ends.abs().max()) for end in ends)
    return f"{_span(low, high)} {curve.feature.unit}".strip()


def _span(low: str, high: str) -> str:
    return f"always {low}" if low == high else f"from {low} to {high}"


def _what_moves_it(curve: Curve) -> Iterator[str]:
    shifts = curve.shifts
    moving = shifts[shifts > 0]
    sizes = {name: f"{number(by)} {curve.feature.unit}".strip() for name, by in moving.items()}
    if sizes:
        (name, size), *rest = sizes.items()
        against = f", against {listed([f'{by} for {key}' for key, by in rest])}" if rest else ""
        if len(curve.settings) > 1:
            yield (
                f"The setting that moves the estimate most is {name}: by {size} on average when "
                f"nothing else changes{against}."
            )
        else:
            yield f"Changing {name} moves the estimate by up to {size}."
    if len(idle := shifts.index.difference(moving.index, sort=False)):
        yield f"Changing {listed(list(idle))} leaves the estimate as it is."


def _tally(curves: list[Curve]) -> str:
    tested = [curve for curve in curves if len(curve.alike)]
    found = [curve for curve in tested if curve.own.significant]
    n_holding = sum(curve.agreeing.all() for curve in found)
    n_gained = sum(curve.agreeing.any() for curve in tested if not curve.own.significant)
    holding = (
        f", and {n_holding or 'none'} of those in every combination that could be tested"
        if found
        else ""
    )
    gained = f"make {counted(n_gained, 'further test')} significant" if n_gained else "add none"
    return (
        f"Of {counted(len(tested), 'test')}, {len(found) or 'none'} "
        f"{'are' if len(found) > 1 else 'is'} significant with the study's own settings{holding}. "
        f"Other settings {gained}."
    )


def sweep_section(sweep: pd.DataFrame, features: Mapping[str, Feature]) -> Section:
    curves = curves_of(sweep, features)
    paragraph = (
        "The analysis was repeated with other settings, to show how far its result depends on them. "
        "The study's own settings remain its result, and all else in this report rests on them."
    )
    tables = [_combinations_table(curves[0], features)] if curves else []
    if len(tested := [curve for curve in curves if len(curve.alike)]) > 1:
        tables.append(_tests_table(tested))
    return Section(HEADING, [paragraph], tables)


def _combinations_table(curve: Curve, features: Mapping[str, Feature]) -> Table:
    rows = curve.rows
    cells = settings_in_words(rows, curve.settings).assign(Subjects=rows["n_subjects"])
    if rows["feature"].nunique() > 1:
        cells["Feature"] = [features[name].with_unit for name in rows["feature"]]
    heading = (
        "Estimate" if "Feature" in cells else Feature("Estimate", curve.feature.unit).with_unit
    )
    cells[heading] = [
        test.note
        if pd.isna(test.p)
        else result_cell(test).replace("\n", " ").removesuffix(" (primary)")
        for test in rows.itertuples()
    ]
    adjusted = "" if curve.own.primary else ", with the adjusted p in brackets"
    caption = (
        f"{curve.title}. Each estimate has its 95 % interval and p{adjusted}; significant ones are in "
        "bold. The first row is of the study's own settings."
    )
    bold = [(int(row), heading) for row in np.flatnonzero(rows["significant"])]
    folded = len(rows) > _MOST_UNFOLDED
    return Table("settings_sweep_curve", "Each combination", cells, caption, bold, folded)


def _tests_table(curves: list[Curve]) -> Table:
    rows = [
        {
            "Test": curve.title,
            "Own adjusted p": p_value(curve.own.p_adjusted),
            "Significant in": f"{curve.agreeing.sum()} of {len(curve.alike)}",
            "Estimates": _estimates(curve),
            "Moved most by": curve.shifts.index[0] if curve.shifts.any() else MISSING,
        }
        for curve in curves
    ]
    caption = (
        "The combinations in which a test could be run are counted. For a test that is significant "
        "with the study's own settings, only results in the same direction count as significant."
    )
    folded = len(rows) > _MOST_UNFOLDED
    return Table("settings_sweep_tests", "Each test", pd.DataFrame(rows), caption, folded=folded)


def sweep_methods(sweep: pd.DataFrame) -> str:
    words = settings_in_words(sweep, sweep.attrs[SETTINGS_KEY])
    varied = [f"{name} ({'; '.join(words[name].unique())})" for name in words]
    return (
        f"As a sensitivity analysis, {counted(sweep['combination'].nunique(), 'combination')} of "
        f"settings were analysed, the study's own among them, which differed in {listed(varied)}. "
        "They share their recordings, so they are not independent, and no correction was made for their "
        "number. A setting's influence was taken as the range of the estimates among combinations "
        "that differed in that setting alone, averaged over all such sets."
    )
