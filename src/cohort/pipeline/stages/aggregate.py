"""Joining the batches' measurements with the sheets, into a study's tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from cohort.config.rows import SheetRow
from cohort.io.results.atomic import link_into, read_json
from cohort.io.results.tables import read_table, typed_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.stores import FACT_COLUMNS, batch_by_record
from cohort.pipeline.planning.job import Change, Job, Reads, annotations_of, outputs_of
from cohort.pipeline.records.warning_lines import with_duplicates
from cohort.provenance.differences import differing_keys
from cohort.studies import interface
from cohort.studies.interface import STEP, WINDOW_COLUMNS, Collected, Exclusion, Selection
from cohort.studies.kinds import load_stage, settings_model
from cohort.studies.own.code import columns_of
from cohort.studies.results import COVARIATES_KEY

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan

_PERSON_COLUMNS = dict.fromkeys(("record", "subject", "group"), "str")
_ORDER = ["record", "episode", "start_s", "end_s", "window"]


@dataclass(frozen=True, kw_only=True)
class Aggregate(Job):
    rule = "aggregate"
    sheet: list[SheetRow]
    sheets: dict[str, Any]
    """The kind's further sheets."""
    records: dict[str, list[str]]
    """By batch."""
    measured: list[str]
    """The batches of windows."""

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        return cls(
            sheet=plan.studies[study].sheet_rows,
            sheets=plan.studies[study].sheets,
            records=plan.record_batches(study),
            measured=list(plan.window_batches(study).batches),
        )

    def reads(self) -> Reads:
        selected = outputs_of("select_windows", self.study)
        measured = outputs_of("measure", self.study, self.measured)
        return selected | annotations_of(self.records) | measured

    def changes_since(self, before: Mapping[str, Any]) -> Iterator[Change]:
        def cells(row: Mapping[str, Any]) -> dict[str, Any]:
            return {"subject": row["subject"], "group": row["group"], **row["covariates"]}

        old = {row["record"]: cells(row) for row in before["sheet"]}
        new = {row.record: cells(vars(row)) for row in self.sheet}
        for record in differing_keys(old, new):
            if record in old and record in new:
                for column in differing_keys(old[record], new[record]):
                    yield f"the sheet's {column} changed for", record
            else:
                yield f"records {'added' if record in new else 'removed'}", record
        for name in differing_keys(before["sheets"], self.sheets):
            yield f"{name} sheet changed", self.study

    def run(self) -> None:
        kind, settings = load_stage(self.kind, "aggregate", self.settings)
        people = typed_table(map(vars, self.sheet), _PERSON_COLUMNS)
        records = people.merge(self._facts(), on="record")
        measured, excluded = self._measurements()
        collected = Collected(
            _joined(people, measured.pop("features")),
            records,
            _exclusion_table(people, excluded),
            {row.record: row.covariates for row in self.sheet},
            self.sheets,
        )
        done = kind.complete(collected, settings)
        people = done.records[list(_PERSON_COLUMNS)]  # the kind may have filled in the groups
        tables = self._main_tables(done, people, excluded)
        details = {name: _joined(people, t) for name, t in measured.items()} | dict(done.details)
        self._write(kind, tables, details)

    def _write(
        self, kind: Any, tables: dict[str, pd.DataFrame], details: dict[str, pd.DataFrame]
    ) -> None:
        if hasattr(kind, "derive"):
            details |= kind.derive(tables["features"], details)
        simulated = tables["records"]["simulated"].any()
        for name, table in tables.items():
            write_table(table, layout.table(self.study, name), simulated=simulated)
        files = (file for folder in self._measured_folders() for file in folder.glob("files/*"))
        link_into(layout.details(self.study), files)
        for name, table in details.items():
            write_table(table, layout.details(self.study) / f"{name}.parquet", simulated=simulated)

    def _selection_file(self) -> Path:
        return layout.selected(self.study)

    def _measured_folders(self) -> list[Path]:
        return [layout.measured(self.study, batch) for batch in self.measured]

    def _facts(self) -> pd.DataFrame:
        facts = [batch.facts[record] for record, batch in batch_by_record(self.records).items()]
        cautions = with_duplicates(facts)
        rows = ({**own, "warnings": "; ".join(cautions[own["record"]]) or None} for own in facts)
        return typed_table(rows, FACT_COLUMNS)

    def _measurements(self) -> tuple[dict[str, pd.DataFrame], list[Exclusion]]:
        """Return each table over all batches, and the windows and records that gave no row."""
        folders, tables = self._measured_folders(), {}
        by_table = settings_model(self.kind).columns_by_table(columns_of(self.own_code))
        for name, columns in by_table.items():
            no_rows = typed_table([], {**WINDOW_COLUMNS, **columns})
            parts = [read_table(folder / f"{name}.parquet") for folder in folders]
            tables[name] = pd.concat([no_rows, *parts])
        excluded = Selection.from_json(read_json(self._selection_file())).refused
        for folder in folders:
            excluded += [Exclusion(**row) for row in read_json(folder / "excluded.json").values()]
        return tables, excluded

    def _main_tables(
        self, done: interface.Aggregate, people: pd.DataFrame, excluded: list[Exclusion]
    ) -> dict[str, pd.DataFrame]:
        excluded = [own for own in (*excluded, *done.excluded) if own.origin != STEP]
        exclusions = _exclusion_table(people, excluded)
        analysed = done.features[list(WINDOW_COLUMNS)].drop_duplicates().assign(analysed=True)
        refused = exclusions.loc[exclusions["window"].notna(), list(WINDOW_COLUMNS)]
        covariates = _covariates(self.sheet, taken={*done.features.columns, *done.records.columns})
        records = done.records.merge(covariates, on="record")
        records.attrs[COVARIATES_KEY] = list(covariates.columns.drop("record"))
        return {
            "records": records,
            "windows": _joined(people, pd.concat([analysed, refused.assign(analysed=False)])),
            "features": done.features.merge(covariates, on="record", how="left"),
            "exclusions": exclusions,
        }


def _joined(people: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Sorting makes a table the same however its rows were batched."""
    return people.merge(table, on="record").sort_values(_ORDER, kind="stable", ignore_index=True)


def _exclusion_table(people: pd.DataFrame, excluded: Sequence[Exclusion]) -> pd.DataFrame:
    columns = {**WINDOW_COLUMNS, "cause": "str", "reason": "str"}
    return _joined(people, typed_table(map(vars, excluded), columns))


def _covariates(sheet: Sequence[SheetRow], taken: set[str]) -> pd.DataFrame:
    table = pd.DataFrame([row.covariates for row in sheet])
    table = table.astype({name: "str" for name in table if table[name].dtype == object})
    table = table.rename(columns=lambda name: f"sheet_{name}" if name in taken else name)
    return table.assign(record=pd.array([row.record for row in sheet], dtype="str"))
