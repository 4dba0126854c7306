"""The study's tables, and the headings of the sections that they share with its figures."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from cohort.report.comparisons import Split, comparison_table
from cohort.report.content import Table
from cohort.report.findings import measured, quartile_cell
from cohort.report.wording import Feature
from cohort.stats.samples import rows_where, subject_medians
from cohort.studies.pre_af import contrasts
from cohort.studies.pre_af.features import (
    AF,
    CONTROL,
    FAMILIES,
    FEATURES,
    METHODS,
    NOISE_FLOORS,
    RHYTHM,
    WAVE_FEATURES,
)
from cohort.studies.pre_af.settings import PrimarySettings
from cohort.studies.results import Results

OVER_TIME = "Change over time"
BETWEEN_ARMS = "AF against controls"
EXAMPLE = "How a window is measured"
_TESTED = WAVE_FEATURES | RHYTHM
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
            for family, features in {**FAMILIES, "Rhythm": RHYTHM}.items():
                name = f"over_time_af_{family.lower().replace(' ', '_')}"
                table = self._table(name, f"{family}, in AF subjects", features, columns, compared)
                if len(table.cells):
                    yield replace(table, folded=family not in ("Duration", "Rhythm"))
        else:
            name, title = f"over_time_{arm.lower()}", f"All features over time, in {arm} subjects"
            yield self._table(name, title, _TESTED, columns, compared)

    def between_arms(self) -> Iterator[Table]:
        features = {name: f for name, f in _TESTED.items() if name not in FAMILIES["Absolute mean"]}
        for index, window in enumerate(self._windows, start=1):
            columns = {arm: self._rows(arm, window) for arm in (AF, CONTROL)}
            compared = {f"{AF} minus {CONTROL}": contrasts.arms_at(window).name}
            title = f"AF against controls, {window} window"
            yield self._table(f"between_arms_window_{index}", title, features, columns, compared)
        compared = {name: contrasts.change_between_arms(p).name for name, p in self._pairs.items()}
        title = "Change in AF subjects minus change in controls"
        yield self._table("between_arms_change", title, _TESTED, {}, compared)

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
            split=Split("method", "Method", METHODS, except_for=RHYTHM),
            with_counts=False,
        )
        return replace(table, folded=True)


def reliability_table(features: pd.DataFrame, earliest: str) -> Table:
    """How far the measures can be trusted, over all analysed windows."""
    columns = {
        title: _reliability(features[features["method"] == method], earliest)
        for method, title in METHODS.items()
    }
    cells = pd.DataFrame(columns).rename_axis("").reset_index()
    caption = (
        "Over all analysed windows, as median [Q1, Q3] or a count. A roughness near its noise "
        "floor measures noise, not the P wave."
    )
    return Table("reliability", "How reliable the measures are", cells, caption)


def _reliability(rows: pd.DataFrame, earliest: str) -> dict[str, str]:
    with_limits_pct = 100 * rows["n_p_waves"] / rows["n_beats_used"]
    turns_deg = rows.loc[rows["window"] != earliest, "basis_angle_deg"]
    cells = {
        "Beats used": quartile_cell(rows["n_beats_used"]),
        "Beats with P limits (%)": quartile_cell(with_limits_pct[rows["method"] != "avg_pca"]),
        "Windows with no P duration": str(rows["p_duration_mean_ms"].isna().sum()),
        "Windows whose P wave outlasts the segment": str(rows["segment_truncated"].sum()),
        "Windows with the segment at its fallback place": str(rows["segment_fallback"].sum()),
        "Windows where most P offsets meet the guard": str((rows["p_guard_hit_share"] > 0.5).sum()),
        f"Turn of the first component since {earliest} (degrees)": quartile_cell(turns_deg),
    }
    for name, floor in NOISE_FLOORS.items():
        if name.endswith("_c1"):
            shares_pct = 100 * rows[name] / rows[name.removeprefix("noise_")]
            cells[f"{floor.label} (% of its value)"] = quartile_cell(shares_pct)
    return cells
