"""Joining the batches' results with the records sheet."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from cohort.io.results.tables import typed_table
from cohort.pipeline.folder.stores import FACT_COLUMNS
from cohort.studies.interface import WINDOW_COLUMNS, Aggregate, Collected
from cohort.studies.selection import Exclusion

_PERSON_COLUMNS = dict.fromkeys(("record", "subject", "group"), "str")
_ORDER = ["record", "episode", "start_s", "end_s", "window"]
COVARIATES_KEY = "covariates"
"""In the `attrs` of the records table: which of its columns came from the sheet."""


def study_tables(
    sheet: Sequence[Mapping[str, Any]],
    facts: Sequence[Mapping[str, Any]],
    measured: pd.DataFrame,
    excluded: Sequence[Exclusion],
    details: Mapping[str, pd.DataFrame],
    complete: Callable[[Collected], Aggregate],
    sheets: Mapping[str, Any],
) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """Return the `records`, `windows`, `features` and `exclusions` tables, and the details."""
    people = typed_table(sheet, _PERSON_COLUMNS)
    records = people.merge(typed_table(facts, FACT_COLUMNS), on="record")
    by_record = {row["record"]: row["covariates"] for row in sheet}
    done = complete(
        Collected(
            _joined(people, measured),
            records,
            _exclusion_table(people, excluded),
            by_record,
            sheets,
        )
    )

    people = done.records[list(_PERSON_COLUMNS)]
    exclusions = _exclusion_table(people, [*excluded, *done.excluded])
    analysed = done.features[list(WINDOW_COLUMNS)].drop_duplicates().assign(analysed=True)
    refused = exclusions.loc[exclusions["window"].notna(), list(WINDOW_COLUMNS)]
    windows = _joined(people, pd.concat([analysed, refused.assign(analysed=False)]))

    covariates = _covariates(sheet, taken={*done.features.columns, *done.records.columns})
    records = done.records.merge(covariates, on="record")
    records.attrs[COVARIATES_KEY] = list(covariates.columns.drop("record"))
    tables = {
        "records": records,
        "windows": windows,
        "features": done.features.merge(covariates, on="record", how="left"),
        "exclusions": exclusions,
    }
    return tables, {name: _joined(people, t) for name, t in details.items()} | dict(done.details)


def _joined(people: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Sorting makes a table the same however its rows were batched."""
    return people.merge(table, on="record").sort_values(_ORDER, kind="stable", ignore_index=True)


def _exclusion_table(people: pd.DataFrame, excluded: Sequence[Exclusion]) -> pd.DataFrame:
    columns = {**WINDOW_COLUMNS, "cause": "str", "reason": "str"}
    return _joined(people, typed_table(map(asdict, excluded), columns))


def _covariates(sheet: Sequence[Mapping[str, Any]], taken: set[str]) -> pd.DataFrame:
    table = pd.DataFrame([row["covariates"] for row in sheet])
    table = table.astype({name: "str" for name in table if table[name].dtype == object})
    table = table.rename(columns=lambda name: f"sheet_{name}" if name in taken else name)
    return table.assign(record=pd.array([row["record"] for row in sheet], dtype="str"))
