"""The study's tables, and the headings of the sections that they share with its figures."""

from dataclasses import replace

import pandas as pd

from cohort.report.cohort_tables import NO_GROUP
from cohort.report.comparisons import Split, comparison_table
from cohort.report.content import Table
from cohort.report.findings import interval_cell, quartile_cell
from cohort.report.wording import MISSING, number, p_value
from cohort.stats.samples import subject_medians
from cohort.studies.egm_regularity.features import (
    FEATURES,
    MRI,
    NEIGHBOURS,
    SELECTOR_NAMES,
    SELECTORS,
    TESTED,
)
from cohort.studies.egm_regularity.settings import Settings
from cohort.studies.results import Results

GROUPS = "The indices by group"
RELATIONS = "Association and agreement"
EXAMPLE = "How a recording is measured"
_LEVELS = {"subject": "by subject", "replica": "replica by recording"}
_POOLED_WARNING = " Recordings count as independent, which overstates the evidence."


def _at_level(table: Table, level: str) -> Table:
    """Say in a table's name, title and caption whether it is by subject or the replica."""
    table = replace(table, name=f"{table.name}_{level}", title=f"{table.title}, {_LEVELS[level]}")
    if level == "subject":
        return table
    return replace(table, caption=table.caption + _POOLED_WARNING, folded=True)


def group_table(results: Results, level: str) -> Table:
    values = results.features.fillna({"group": NO_GROUP})
    shown, selectors = TESTED, {name: SELECTOR_NAMES[name] for name in SELECTORS}
    if level == "subject":
        shown, selectors = {**FEATURES, **NEIGHBOURS}, SELECTOR_NAMES
        values = subject_medians(values, ["group", "subject", "selector"], shown)
    caption = (
        "Median [Q1, Q3]. A test gives the AUC (the chance that the first group has the larger "
        "value), its 95 % interval, and p (adjusted p)."
    )
    table = comparison_table(
        "groups",
        "Every index",
        dict(list(values.groupby("group"))),
        shown,
        results.tests,
        caption=caption,
        level=level,
        split=Split("selector", "Interval", selectors),
        summary=quartile_cell,
        as_auc=True,
        first_heading="Index",
    )
    return _at_level(replace(table, emphasis=()), level)


def correlation_table(correlations: pd.DataFrame, level: str) -> Table:
    rows = [
        {
            "Interval": SELECTOR_NAMES[row.selector],
            "Population": row.population,
            "y against x": f"{TESTED[row.y].label} against {TESTED[row.x].in_sentence}",
            "n": int(row.n),
            "r (95 % CI)": interval_cell(row.r, row.r_low, row.r_high),
            "p": p_value(row.p),
            "R²": number(row.r_squared),
            "Line": MISSING
            if pd.isna(row.r)
            else f"{number(row.intercept)} {number(row.slope, signed=True)} x",
        }
        for row in correlations[correlations["level"] == level].itertuples()
    ]
    caption = "Uncorrected; it takes four points."
    table = Table("correlations", "Pearson correlations", pd.DataFrame(rows), caption)
    return _at_level(table, level)


def agreement_table(agreement: pd.DataFrame, level: str) -> Table:
    rows = [
        {
            "Compared": f"{TESTED[row.x].with_unit}: by OI against by MRI"
            if row.x == row.y
            else f"OI against MRI: {SELECTOR_NAMES[row.x_selector]}",
            "n": int(row.n),
            "Lin's concordance (95 % CI)": interval_cell(
                row.concordance, row.concordance_low, row.concordance_high
            ),
            "Bias (limits of agreement)": interval_cell(row.bias, row.limit_low, row.limit_high),
        }
        for row in agreement[agreement["level"] == level].itertuples()
    ]
    caption = "The bias is the first minus the second."
    return _at_level(Table("agreement", "Agreement", pd.DataFrame(rows), caption), level)


def bipole_table(bipoles: pd.DataFrame) -> Table:
    cells = pd.crosstab(bipoles["record"], bipoles["status"]).rename(columns=str.capitalize)
    cells["Frequency and cycle disagree"] = bipoles.groupby("record")["df_disagrees"].sum()
    with_qrs_pct = 100 * bipoles.groupby("record")["ventricular_fraction"].median()
    cells["Activations with a QRS (%)"] = with_qrs_pct.map(number)
    cells = cells.rename_axis("Record").reset_index()
    title = "The bipoles of each record"
    caption = (
        "Counts of bipoles. By chance alone, a share of atrial activations coincides with a QRS."
    )
    return Table("bipole_status", title, cells, caption, folded=len(cells) > 15)


def sweep_tables(results: Results, settings: Settings) -> list[Table]:
    def starred(p: float) -> str:
        return f"{p_value(p)}*" if p < 0.05 else p_value(p)

    tests, correlations = results.details["sweep_tests"], results.details["sweep_correlations"]
    tests = tests.assign(
        Among=tests["contrast"],
        column=tests["feature"].map(lambda name: TESTED[name].label),
        has_mri=tests["feature"] == MRI,
        cell=[
            f"{number(r.first)} / {number(r.second)}\np {starred(r.p)}" for r in tests.itertuples()
        ],
    )
    correlations = correlations.assign(
        Among=correlations["population"],
        column=[
            f"{TESTED[r.x].label}, {TESTED[r.y].in_sentence}" for r in correlations.itertuples()
        ],
        has_mri=correlations["x"] == MRI,
        cell=[
            f"{interval_cell(r.r, r.r_low, r.r_high)}\np {starred(r.p)}"
            for r in correlations.itertuples()
        ],
    )
    tables = []
    for name, title, long in (
        ("group_tests", "group medians and tests", tests),
        ("pearson", "correlations", correlations),
    ):
        for selector, own in long.groupby("selector"):
            # Chosen by OI, whatever leaves out the MRI is the same for every setting.
            own = own[own["has_mri"] | (selector == "mri") | ~own.duplicated(["Among", "column"])]
            cells = own.pivot(index=["Among", "th_cv", "th"], columns="column", values="cell")
            cells = cells.reset_index()
            default = cells.index[(cells["th"] == settings.th) & (cells["th_cv"] == settings.th_cv)]
            emphasis = [(int(row), column) for row in default for column in cells]
            caption = "By subject, uncorrected; * is p < 0.05."
            caption += " Bold is the setting that was named in advance." if emphasis else ""
            stem, heading = f"sweep_{name}_{selector}", f"{SELECTOR_NAMES[selector]}: {title}"
            tables.append(Table(stem, heading, cells, caption, emphasis, folded=True))
    return tables
