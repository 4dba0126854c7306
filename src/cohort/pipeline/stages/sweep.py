"""Gathering the tests of a sweep's combinations into one table, and drawing it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from cohort.config.sweep import value_in_words
from cohort.io.results.tables import read_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import Job, Reads, aggregating_job
from cohort.report.sweep_parts import OWN, SETTINGS_KEY
from cohort.report.wording import counted
from cohort.studies.kinds import features_of_kind
from cohort.studies.own.code import features_in

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan

_NO_TEST = "The study has nothing to compare, such as two groups."


@dataclass(frozen=True)
class Combination:
    values: dict[str, Any]
    study: str
    batch: str
    """With `study`, the name of its `sweep_test`. It is empty for the study's own settings."""

    @property
    def reads(self) -> Reads:
        rule = "sweep_test" if self.batch else "test"
        tables = [layout.table(self.study, name) for name in ("windows", "exclusions")]
        tests = layout.outputs(rule, self.study, self.batch)
        return {
            layout.job_name(rule, self.study, self.batch): tests,
            aggregating_job(self.study): tables,
        }


@dataclass(frozen=True, kw_only=True)
class Sweep(Job):
    rule = "sweep"
    keys: list[str]
    combinations: list[Combination]
    """The study's own settings come first, whether or not they lie on the grid."""
    with_own_features: bool

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        own = plan.studies[study]
        others = [
            Combination(other.values_of(own.swept_keys), *plan.sharing.test_job(other))
            for other in own.combinations
        ]
        return cls(
            keys=own.swept_keys,
            combinations=[Combination(own.values_of(own.swept_keys), study, ""), *others],
            with_own_features=own.sweeps_own_code,
        )

    def reads(self) -> Reads:
        reads = {name: paths for own in self.combinations for name, paths in own.reads.items()}
        reads[aggregating_job(self.study)].append(layout.table(self.study, "records"))
        return reads

    def run(self) -> None:
        from cohort.report.plots import save_plots
        from cohort.report.sweep_plots import specification_curves

        table = self._table()
        simulated = bool(read_table(layout.table(self.study, "records"))["simulated"].any())
        write_table(table, layout.table(self.study, "sweep"), simulated=simulated)
        features = features_of_kind(self.kind) | features_in(self.own_code)
        plots = specification_curves(table, features)
        save_plots(plots, layout.sweep_figures(self.study), simulated=simulated)

    def _table(self) -> pd.DataFrame:
        parts = [self._followed_tests(own) for own in self.combinations]
        tests = pd.concat(parts, keys=range(len(parts)), names=["combination"])
        tests = tests.reset_index("combination").reset_index(drop=True)
        tests.insert(1, OWN, tests["combination"] == 0)
        names = [f"setting_{key}" if key in tests else key for key in self.keys]
        settings = {
            name: _column([own.values[key] for own in self.combinations])
            for name, key in zip(names, self.keys, strict=True)
        }
        table = pd.concat(
            [pd.DataFrame(settings).iloc[tests["combination"]].reset_index(drop=True), tests],
            axis=1,
        )
        table.attrs[SETTINGS_KEY] = names
        return table

    def _followed_tests(self, combination: Combination) -> pd.DataFrame:
        """The primary test or, if there is none, all that count each subject once."""
        (tests_file,), tables = combination.reads.values()
        tests, windows, exclusions = map(read_table, (tests_file, *tables))
        tests = tests[tests["level"] == "subject"]
        if tests["primary"].any():
            own = list(features_in(self.own_code)) if self.with_own_features else []
            tests = tests[tests["primary"] | tests["feature"].isin(own)]
        if tests.empty:
            counts = dict.fromkeys(("n_subjects", "n_first", "n_second"), 0)
            row = {**counts, "primary": False, "significant": False, "note": _NO_TEST}
            tests = pd.DataFrame([row], columns=tests.columns).astype(tests.dtypes)
        else:
            reasons = tests["note"].fillna("The test gave no p-value.")
            if len(exclusions):
                reasons += f" {_commonest_exclusion(exclusions)}"
            tests = tests.assign(note=tests["note"].where(tests["p"].notna(), reasons))
        return tests.assign(n_windows=windows["analysed"].sum())


def _commonest_exclusion(exclusions: pd.DataFrame) -> str:
    counts = exclusions["cause"].value_counts()
    return (
        f"The commonest cause of exclusion, in {counts.iloc[0]} of "
        f"{counted(len(exclusions), 'case')}: {counts.index[0]}."
    )


def _column(values: Sequence[Any]) -> pd.Series:
    """Numbers and truth values stay what they are. Lists and mappings become text."""
    types = {type(value) for value in values if value is not None}
    for allowed, dtype in (({bool}, "boolean"), ({int}, "Int64"), ({int, float}, "float64")):
        if types <= allowed:
            return pd.Series(values, dtype=dtype)
    return pd.Series([None if v is None else value_in_words(v) for v in values], dtype="str")
