"""The study's result tables, by subject and as the source's pooled replica."""

from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from cohort.report.content import Table
from cohort.report.findings import Lookup, quartile_cell, result_cell
from cohort.stats.design import Contrast
from cohort.studies.pre_af.contrasts import (
    arms_at,
    change_between_arms,
    change_within,
    comparable,
    window_pairs,
)
from cohort.studies.pre_af.features import (
    AF,
    CONTROL,
    FAMILIES,
    FEATURES,
    METHODS,
    NOISE_FLOORS,
    RHYTHM,
)
from cohort.studies.pre_af.settings import PrimarySettings
from cohort.studies.results import Results

_FAMILIES = {**FAMILIES, "Rhythm": RHYTHM}
_LEGEND = (
    "Values are median [Q1, Q3]. A test gives its estimate, the 95 % interval, and p "
    "(adjusted p). Bold is significant after adjustment."
)
_REPLICA_LEGEND = (
    "Replica of the source's analysis: each episode counts as independent, which overstates the "
    "evidence where a person has several. "
)


class ResultTables:
    def __init__(self, results: Results, settings: PrimarySettings, level: str) -> None:
        self._tests = Lookup(results.tests, ("method",))
        self._settings, self._level = settings, level
        rows = comparable(results.features)
        if level == "subject":
            keys = ["arm", "window", "method", "subject"]
            rows = rows.groupby(keys)[list(FEATURES)].median().reset_index()
        self._values = dict(list(rows.groupby(["arm", "window", "method"])))
        self._present = {name for name in FEATURES if rows[name].count()}

    def over_time(self, arm: str) -> Iterator[Table]:
        pairs = window_pairs(self._settings)
        summaries = {window: (arm, window) for window in self._settings.window_order}
        contrasts = {f"{a} to {b}": change_within(arm, (a, b)) for a, b in pairs}
        if arm == AF and self._level == "subject":
            for family, features in _FAMILIES.items():
                name = f"over_time_af_{family.lower().replace(' ', '_')}"
                title, folded = f"{family}, in AF subjects", family != "Duration"
                yield self._table(name, title, list(features), summaries, contrasts, folded)
        else:
            name, title = f"over_time_{arm.lower()}", f"All features over time, in {arm} subjects"
            yield self._table(name, title, self._features(), summaries, contrasts)

    def between_arms(self) -> Iterator[Table]:
        features = [name for name in self._features() if name not in FAMILIES["Absolute mean"]]
        for index, window in enumerate(self._settings.window_order, start=1):
            summaries = {arm: (arm, window) for arm in (AF, CONTROL)}
            contrasts = {f"{AF} minus {CONTROL}": arms_at(window)}
            title = f"AF against controls, {window} window"
            yield self._table(f"between_arms_window_{index}", title, features, summaries, contrasts)
        contrasts = {
            f"{a} to {b}": change_between_arms((a, b)) for a, b in window_pairs(self._settings)
        }
        title = "Change in AF subjects minus change in controls"
        yield self._table("between_arms_change", title, self._features(), {}, contrasts)

    def _features(self) -> list[str]:
        return [name for family in _FAMILIES.values() for name in family]

    def _table(
        self,
        name: str,
        title: str,
        features: Sequence[str],
        summaries: dict[str, tuple[str, str]],
        contrasts: dict[str, Contrast],
        folded: bool = True,
    ) -> Table:
        rows: list[list[str]] = []
        emphasis = []
        for feature in filter(self._present.__contains__, features):
            for method in [""] if feature in RHYTHM else METHODS:
                tests = {
                    column: self._tests.get(self._level, contrast.name, feature, method)
                    for column, contrast in contrasts.items()
                }
                emphasis += [
                    (len(rows), c) for c, test in tests.items() if test and test.significant
                ]
                rows.append(
                    [
                        FEATURES[feature].with_unit,
                        METHODS.get(method, ""),
                        *(
                            self._summary(*where, method or "pca", feature)
                            for where in summaries.values()
                        ),
                        *map(result_cell, tests.values()),
                    ]
                )
        cells = pd.DataFrame(rows, columns=["Feature", "Method", *summaries, *contrasts])
        if self._level == "replica":
            return Table(
                f"replica_{name}",
                f"Replica: {title}",
                cells,
                _REPLICA_LEGEND + _LEGEND,
                emphasis,
                True,
            )
        return Table(name, title, cells, _LEGEND, emphasis, folded)

    def _summary(self, arm: str, window: str, method: str, feature: str) -> str:
        rows = self._values.get((arm, window, method))
        return quartile_cell(pd.Series() if rows is None else rows[feature], "\n")


def reliability_table(features: pd.DataFrame, earliest: str) -> Table:
    """How far the measures can be trusted, over all analysed windows."""
    measures: dict[str, Callable[[pd.DataFrame], str]] = {
        "Beats used": lambda rows: quartile_cell(rows["n_beats_used"]),
        "Beats with P limits (%)": lambda rows: quartile_cell(
            (100 * rows["n_p_waves"] / rows["n_beats_used"])[rows["method"] != "avg_pca"]
        ),
        "Windows with no P duration": lambda rows: str(rows["p_duration_mean_ms"].isna().sum()),
        "Windows whose P wave outlasts the segment": lambda rows: str(
            rows["segment_truncated"].sum()
        ),
        "Windows with the segment at its fallback place": lambda rows: str(
            rows["segment_fallback"].sum()
        ),
        "Windows where most P offsets meet the guard": lambda rows: str(
            (rows["p_guard_hit_share"] > 0.5).sum()
        ),
        f"Turn of the first component since {earliest} (degrees)": lambda rows: quartile_cell(
            rows.loc[rows["window"] != earliest, "basis_angle_deg"]
        ),
    }
    floors = [name for name in NOISE_FLOORS if name.endswith("_c1")]
    cells = pd.DataFrame(
        {"": [*measures, *(f"{NOISE_FLOORS[n].label} (% of its value)" for n in floors)]}
    )
    for method, title in METHODS.items():
        rows = features[features["method"] == method]
        shares = [quartile_cell(100 * rows[n] / rows[n.removeprefix("noise_")]) for n in floors]
        cells[title] = [*(measure(rows) for measure in measures.values()), *shares]
    caption = (
        "Over all analysed windows, as median [Q1, Q3] or a count. A roughness near its noise "
        "floor measures noise, not the P wave."
    )
    return Table("reliability", "How reliable the measures are", cells, caption)
