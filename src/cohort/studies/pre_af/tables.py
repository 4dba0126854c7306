"""The study's tables, and the headings of the sections that they share with its figures."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from cohort.report.comparisons import Split, comparison_table
from cohort.report.content import Table
from cohort.report.findings import measured
from cohort.report.wording import Feature
from cohort.stats.samples import rows_where, subject_medians
from cohort.studies.pre_af import contrasts
from cohort.studies.pre_af.features import (
    AF,
    CONTROL,
    DISTANCES,
    FAMILIES,
    FEATURES,
    FROM_THE_EARLIEST,
    METHODS,
    NOISE,
    RHYTHM,
    SHIFTS,
    STRETCH,
    TESTED,
    WHATEVER_THE_METHOD,
)
from cohort.studies.pre_af.settings import PrimarySettings
from cohort.studies.results import Results

OVER_TIME = "Change over time"
UP_TO_THE_ONSET = "Step by step up to the onset"
BETWEEN_ARMS = "AF against controls"
EXAMPLE = "How a window is measured"
_AF_FAMILIES = {
    **FAMILIES,
    "Duration": FAMILIES["Duration"] | STRETCH,
    "Direction": SHIFTS,
    "Rhythm": RHYTHM,
    "Noise": NOISE,
}
_SIGNED = {name: feature for name, feature in TESTED.items() if name not in DISTANCES}
_LEGEND = (
    "Values are median [Q1, Q3]. A test gives its estimate, the 95 % interval, and p "
    "(adjusted p). Bold is significant after adjustment."
)
_REPLICA_LEGEND = (
    "Replica of the source's analysis: each episode counts as independent, which overstates the "
    "evidence where a person has several. "
)


class ResultTables:
    """The tables of one level of the tests: `subject` or `replica`."""

    def __init__(self, results: Results, settings: PrimarySettings, level: str) -> None:
        self._tests, self._level = results.tests, level
        self._windows = settings.window_order
        self._pairs = {f"{a} to {b}": (a, b) for a, b in contrasts.window_pairs(settings)}
        self._values = contrasts.comparable(results.features)
        if level == "subject":
            keys = ["arm", "window", "method", "subject"]
            self._values = subject_medians(self._values, keys, FEATURES)

    def over_time(self, arm: str) -> Iterator[Table]:
        columns = {window: self._rows(arm, window) for window in self._windows}
        compared = {name: contrasts.change_within(arm, p).name for name, p in self._pairs.items()}
        if arm == AF and self._level == "subject":
            for family, features in _AF_FAMILIES.items():
                name = f"over_time_af_{family.lower().replace(' ', '_')}"
                table = self._table(name, f"{family}, in AF subjects", features, columns, compared)
                if len(table.cells):
                    yield replace(table, folded=family not in ("Duration", "Rhythm"))
        else:
            name, title = f"over_time_{arm.lower()}", f"All features over time, in {arm} subjects"
            yield self._table(name, title, _SIGNED, columns, compared)

    def between_arms(self) -> Iterator[Table]:
        left_out = FAMILIES["Absolute mean"] | FROM_THE_EARLIEST
        features = {name: f for name, f in TESTED.items() if name not in left_out}
        for index, window in enumerate(self._windows, start=1):
            columns = {arm: self._rows(arm, window) for arm in (AF, CONTROL)}
            compared = {f"{AF} minus {CONTROL}": contrasts.arms_at(window).name}
            title = f"AF against controls, {window} window"
            yield self._table(f"between_arms_window_{index}", title, features, columns, compared)
        compared = {name: contrasts.change_between_arms(p).name for name, p in self._pairs.items()}
        title = "Change in AF subjects minus change in controls"
        yield self._table("between_arms_change", title, TESTED, {}, compared)

    def slopes(self, arms: list[str]) -> Table:
        compared = {arm: contrasts.slope_within(arm).name for arm in arms}
        if CONTROL in arms:
            compared[f"{AF} minus {CONTROL}"] = contrasts.slope_between_arms().name
        features = TESTED if CONTROL in arms else _SIGNED
        return self._table("slope_tests", "Slope of each feature, per hour", features, {}, compared)

    def _rows(self, arm: str, window: str) -> pd.DataFrame:
        return rows_where(self._values, {"arm": arm, "window": window})

    def _table(
        self,
        name: str,
        title: str,
        features: dict[str, Feature],
        columns: dict[str, pd.DataFrame],
        compared: dict[str, str],
    ) -> Table:
        caption = _LEGEND
        if self._level == "replica":
            name, title, caption = f"replica_{name}", f"Replica: {title}", _REPLICA_LEGEND + _LEGEND
        present = measured(features, self._values)
        table = comparison_table(
            name,
            title,
            columns,
            present,
            self._tests,
            compared,
            caption=caption,
            level=self._level,
            split=Split("method", "Method", METHODS, except_for=WHATEVER_THE_METHOD),
            with_counts=False,
        )
        return replace(table, folded=True)
