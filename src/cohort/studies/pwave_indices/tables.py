"""The study's tables, and the headings of the sections that they share with its figures."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from cohort.report.cohort_tables import NO_GROUP, with_named_groups
from cohort.report.content import Table
from cohort.report.findings import Lookup, interval_cell, quartile_cell, result_cell
from cohort.report.wording import MISSING, Feature, number, p_value
from cohort.stats.samples import rows_where
from cohort.studies.pwave_indices.contrasts import rows_tested
from cohort.studies.pwave_indices.features import BLOCK, BLOCKS, CLINICAL, FEATURES, SIX
from cohort.studies.pwave_indices.settings import LeadSettings

SIX_INDICES = "Duration, voltage and dispersion"
CLINICAL_INDICES = "Clinical indices"
FOLLOW_UP = "Follow-up"
AGREEMENT = "Agreement between delineators"
EXAMPLE = "How an ECG is measured"
_HEADINGS = {
    "median": "Medians",
    "mean": "Means",
    "adjusted mean": "Adjusted means",
    "variance": "SDs",
    "share": "Shares",
}


def subject_values(features: pd.DataFrame, settings: LeadSettings) -> pd.DataFrame:
    """Return `group`, `subject` and each tested index, as the median before the outcome."""
    named, columns = with_named_groups(features), {}
    for name in (*SIX, *CLINICAL, *BLOCKS):
        rows = rows_where(named, rows_tested(name, settings))
        columns[name] = rows.groupby(["group", "subject"])[name].median()
    return pd.DataFrame(columns).reset_index()


def index_table(
    name: str,
    title: str,
    indices: Mapping[str, Feature],
    subjects: pd.DataFrame,
    tests: pd.DataFrame,
) -> Table:
    lookup = Lookup(tests, ("compares",))
    own = tests[tests["feature"].isin(list(indices))]
    kinds = [kind for kind in _HEADINGS if (own["compares"] == kind).any()]
    contrasts = list(tests["contrast"].unique())
    rows: list[dict[str, str]] = []
    emphasis = []
    for feature, shown in indices.items():
        row = {"Index": shown.with_unit}
        for group, values in subjects.groupby("group")[feature]:
            row[f"{group} "] = (
                _share_cell(values) if feature in BLOCKS else quartile_cell(values, "\n")
            )
        for contrast in contrasts or [""]:
            cells = {"Contrast": contrast} if len(contrasts) > 1 else {}
            for kind in kinds:
                test = lookup.get("subject", contrast, feature, kind)
                cells[_HEADINGS[kind]] = result_cell(test)
                if test and test.significant:
                    emphasis.append((len(rows), _HEADINGS[kind]))
            rows.append(row | cells)
    caption = "Median [Q1, Q3] over subjects."
    if indices is BLOCKS:
        caption = "Subjects, with half or more of their ECGs."
    if contrasts:
        caption += (
            f" Then each difference ({contrasts[0] if len(contrasts) == 1 else 'first minus second'}), "
            "its 95 % "
            "interval, and p with Holm's correction in brackets. Bold is significant after correction."
        )
    return Table(name, title, pd.DataFrame(rows), caption, emphasis)


def _share_cell(values: pd.Series) -> str:
    if not (known := values.count()):
        return MISSING
    return f"{(values >= 0.5).sum()} of {known} ({100 * (values >= 0.5).sum() / known:.0f} %)"


def replica_table(tests: pd.DataFrame) -> Table:
    pooled = tests[(tests["level"] == "replica") & tests["feature"].isin(list(SIX))]
    rows = [
        {
            "Index": SIX[feature].label,
            "Contrast": contrast,
            "Values": f"{own['n_first'].iloc[0]} and {own['n_second'].iloc[0]}",
            **{f"{test.compares.capitalize()}, p": p_value(test.p) for test in own.itertuples()},
        }
        for (contrast, feature), own in pooled.groupby(["contrast", "feature"], sort=False)
    ]
    caption = (
        "Every ECG and lead counts as independent and nothing is corrected, as in the source, so these "
        "p-values overstate the evidence."
    )
    title = "Replica of the source's pooled analysis"
    return Table("replica", title, pd.DataFrame(rows), caption, folded=True)


def trend_table(trends: pd.DataFrame, outcome: str) -> Table:
    def cell(values: pd.Series) -> str:
        return f"{quartile_cell(values)}\nn = {values.count()}" if values.count() else MISSING

    rows = []
    for feature, own in trends.fillna({"group": NO_GROUP}).groupby("feature", sort=False):
        row = {"Index": FEATURES[feature].with_unit}
        row |= {f"Change a year, {g}": cell(v) for g, v in own.groupby("group")["slope_per_year"]}
        if trends["change"].count():
            row[f"After {outcome} minus before"] = cell(own["change"])
        rows.append(row)
    caption = (
        "Median [Q1, Q3] over subjects. Slopes use ECGs from before "
        "the outcome, and are tested under Repeated measures."
    )
    return Table("trend_summary", "Trends", pd.DataFrame(rows), caption)


def agreement_table(agreement: pd.DataFrame, lead: str) -> Table:
    own = agreement[agreement["lead"] == lead]
    rows = [
        {
            "Index": FEATURES[row.feature].with_unit,
            "Marks": f"{row.second} against {row.first}",
            "Subjects": row.n,
            "ICC (95 % CI)": interval_cell(row.icc, row.icc_low, row.icc_high),
            "Bias": number(row.bias, signed=True),
            "Limits of agreement": f"{number(row.limit_low, signed=True)} to "
            f"{number(row.limit_high, signed=True)}",
            "Mean absolute error": number(row.mean_absolute_error),
        }
        for row in own.itertuples()
        if row.first == own["first"].iloc[0]
    ]
    caption = (
        "One ECG a subject. The ICC is that of absolute agreement between single "
        "measures. The agreement file has every lead and pair."
    )
    return Table("agreement_summary", f"Agreement in {lead}", pd.DataFrame(rows), caption)


def null_table(main: pd.DataFrame) -> Table:
    labels = {name: feature.label for name, feature in {**SIX, **CLINICAL}.items()}
    labels[BLOCK] = "Interatrial block"
    counts = Counter(part for text in main["null_reasons"].dropna() for part in text.split("; "))
    rows = []
    for part, count in counts.most_common():
        name, _, reason = part.partition(": ")
        rows.append((labels.get(name, name.capitalize()), reason, count))
    cells = pd.DataFrame(rows, columns=["Index", "Reason", "ECGs"])
    return Table("unmeasured", "Indices that could not be measured", cells)
