"""Who is in a study, and what became of each candidate window."""

from collections.abc import Collection, Sequence

import pandas as pd

from cohort.report.characteristics import characteristic
from cohort.report.content import Table
from cohort.report.wording import MISSING, clock

COHORT_AND_FLOW = "Cohort and flow"
NO_GROUP = "no group"
_MAX_LEVELS = 6
_FROM_SHEET = " *"
_DESCRIBED = "Subjects described below"


def with_named_groups(table: pd.DataFrame) -> pd.DataFrame:
    """Give the rows without a group one that can be shown."""
    return table.fillna({"group": NO_GROUP if table["group"].count() else "All"})


def cohort_table(
    records: pd.DataFrame, windows: pd.DataFrame, covariates: Sequence[str], used: Collection[str]
) -> Table:
    """The `covariates` are described for the records `used`: those that a comparison may take."""
    groups, records = sorted(records["group"].dropna().unique()), with_named_groups(records)
    analysed = windows[windows["analysed"]]
    usable = records["record"].isin(used)
    columns, described = {}, {}
    for name, own in records.groupby("group"):
        kept = analysed[analysed["record"].isin(own["record"])]
        described[name] = own[usable[own.index]]
        columns[name] = {
            "Subjects": own["subject"].nunique(),
            "Subjects analysed": kept["subject"].nunique(),
            "Records": len(own),
            "Episodes analysed": len(kept.drop_duplicates(["subject", "episode"])),
            "Windows analysed": len(kept),
            "Recorded in all (h:mm:ss)": clock(own["duration_s"].sum()),
            "Sampling rate (Hz)": _levels(own["fs_hz"].dropna().map("{:g}".format)),
            "Leads": _levels(own["leads"].map(_shortened, na_action="ignore")),
            _DESCRIBED: described[name]["subject"].nunique(),
        }
    cells = pd.DataFrame(columns, dtype=object)
    if (windows["episode"] == "").all():
        cells = cells.drop("Episodes analysed")
    covariates = [column for column in covariates if records[column].count()]
    if not covariates or not usable.any():
        return Table("cohort", "The cohort", cells.drop(_DESCRIBED).rename_axis("").reset_index())

    rows = {_heading(column): characteristic(described, column, groups) for column in covariates}
    cells = pd.concat([cells, pd.DataFrame([row.cells for row in rows.values()], list(rows))])
    further: dict[str, dict[str, object]] = {
        "Missing (subjects)": {name: row.n_missing for name, row in rows.items()}
    }
    if len(groups) > 1:
        further["Standardised difference"] = {name: row.difference for name, row in rows.items()}
    cells = pd.concat([cells, pd.DataFrame(further, dtype=object)], axis=1).fillna("")
    are_fewer = (cells.loc[_DESCRIBED] != cells.loc["Subjects analysed"]).any()
    caption = _cohort_caption(len(groups), are_fewer)
    return Table("cohort", "The cohort", cells.rename_axis("").reset_index(), caption)


def _cohort_caption(n_groups: int, are_fewer: bool) -> str:
    who = "the subjects analysed, and not everyone in the sheet"
    if are_fewer:
        who = "the subjects analysed who have a record that the comparisons may use"
    caption = (
        f"* From the sheet. These rows describe {who}. Numbers are median [Q1, Q3] of each "
        "subject's median. Categories count subjects, as a share of those with a value."
    )
    if n_groups > 1:
        which = "the largest between any two groups" if n_groups > 2 else "given without its sign"
        caption += (
            f" The standardised difference, of means or of shares (Yang and Dalton, 2012), is {which}; "
            "above 0.1 is commonly read as an imbalance. Dates, identifiers and categories that "
            "change within a subject have none."
        )
    return caption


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


def _levels(values: pd.Series) -> str:
    counts = values.value_counts().sort_index()
    if len(counts) > _MAX_LEVELS:
        return f"{len(counts)} different values"
    if len(counts) == 1 and values.notna().all():
        return str(counts.index[0])
    return "; ".join(f"{value} ({count})" for value, count in counts.items()) or MISSING
