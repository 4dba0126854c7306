"""Who is in a study, and what became of each candidate window."""

from collections.abc import Sequence

import pandas as pd

from cohort.report.content import Table
from cohort.report.findings import quartile_cell
from cohort.report.wording import MISSING, clock

NO_GROUP = "no group"
_MAX_LEVELS = 6
_FROM_SHEET = " *"


def with_named_groups(table: pd.DataFrame) -> pd.DataFrame:
    """Give the rows without a group one that can be shown."""
    return table.fillna({"group": NO_GROUP if table["group"].count() else "All"})


def cohort_table(records: pd.DataFrame, windows: pd.DataFrame, covariates: Sequence[str]) -> Table:
    analysed = windows[windows["analysed"]]
    columns = {}
    for name, own in with_named_groups(records).groupby("group"):
        kept = analysed[analysed["record"].isin(own["record"])]
        columns[name] = {
            "Subjects": own["subject"].nunique(),
            "Subjects analysed": kept["subject"].nunique(),
            "Records": len(own),
            "Episodes analysed": len(kept.drop_duplicates(["subject", "episode"])),
            "Windows analysed": len(kept),
            "Recorded in all (h:mm:ss)": clock(own["duration_s"].sum()),
            "Sampling rate (Hz)": _levels(own["fs_hz"].dropna().map("{:g}".format)),
            "Leads": _levels(own["leads"].map(_shortened, na_action="ignore")),
            **{
                _heading(column): _summary(own, column)
                for column in covariates
                if own[column].notna().any()
            },
        }
    if (windows["episode"] == "").all():
        for rows in columns.values():
            del rows["Episodes analysed"]
    cells = pd.DataFrame(columns, dtype=object).fillna(MISSING).rename_axis("").reset_index()
    caption = "* From the sheet. Each subject counts once, and numbers are median [Q1, Q3]."
    return Table("cohort", "The cohort", cells, caption if covariates else "")


def flow_table(windows: pd.DataFrame, exclusions: pd.DataFrame, order: Sequence[str]) -> Table:
    refused = exclusions[exclusions["window"].notna()]
    steps = {
        "Candidate windows": windows,
        **{f"Excluded: {cause}": rows for cause, rows in refused.groupby("cause")},
        "Analysed": windows[windows["analysed"]],
    }
    labels = list(dict.fromkeys([*order, *sorted(windows["window"].unique())]))[:12]
    cells = pd.DataFrame(
        [
            [step, *((rows["window"] == w).sum() for w in labels), len(rows)]
            for step, rows in steps.items()
        ],
        columns=["", *labels, "All windows"],
    )
    if len(labels) == 1:
        cells = cells.drop(columns=labels[0])
    without = exclusions["window"].isna().sum()
    caption = f"Records that gave no candidate at all: {without}." if without else ""
    emphasis = [(len(cells) - 1, column) for column in cells.columns]
    return Table("flow", "From candidate to analysed windows", cells, caption, emphasis)


def exclusion_table(exclusions: pd.DataFrame) -> Table:
    cells = pd.DataFrame(
        {
            "Record": exclusions["record"],
            "Window": exclusions["window"].fillna("whole record"),
            "Starts at": exclusions["start_s"].map(clock, na_action="ignore"),
            "Reason": exclusions["reason"],
        }
    )
    return Table("exclusion_reasons", "Every exclusion", cells, folded=len(cells) > 12)


def _shortened(leads: str) -> str:
    return leads if leads.count(", ") < 4 else f"{leads.count(', ') + 1} channels"


def _heading(column: str) -> str:
    """A column of the sheet, which must not take the place of one of our own rows."""
    words = "BMI" if column.lower() == "bmi" else column.removeprefix("sheet_").replace("_", " ")
    return f"{words[:1].upper()}{words[1:]}{_FROM_SHEET}"


def _summary(records: pd.DataFrame, column: str) -> str:
    if column == "date":
        days = records[column].dropna().str[:10]
        return f"{days.min()} to {days.max()}"
    if pd.api.types.is_numeric_dtype(records[column]):
        return quartile_cell(records.groupby("subject")[column].median())
    # Values that differ only in letter case are one, as in the tests.
    texts = records[column].groupby(records[column].str.casefold()).transform("first")
    return _levels(texts[~pd.concat([records["subject"], texts], axis=1).duplicated()])


def _levels(values: pd.Series) -> str:
    counts = values.value_counts().sort_index()
    if len(counts) > _MAX_LEVELS:
        return f"{len(counts)} different values"
    if len(counts) == 1 and values.notna().all():
        return str(counts.index[0])
    return "; ".join(f"{value} ({count})" for value, count in counts.items()) or MISSING
