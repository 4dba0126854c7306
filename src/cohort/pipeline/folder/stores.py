"""What jobs leave for later jobs: each record's files, each window's, and a study's tables."""

from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cohort.config.rows import RecordSource
from cohort.corrections.edits import EDITS
from cohort.errors import Unmeasurable
from cohort.io.results.atomic import file_stem, read_json, replacing, write_json
from cohort.io.results.tables import read_table, typed_table, write_table
from cohort.pipeline.folder import layout
from cohort.studies.interface import IN_REVIEW, Annotations, Details
from cohort.studies.results import MAIN_TABLES, Results

if TYPE_CHECKING:
    from cohort.io.recording import Recording

FACT_COLUMNS = {
    "record": "str",
    "fs_hz": "float64",
    "duration_s": "float64",
    "leads": "str",
    "n_beats": "Int64",
    "beats_from": "str",
    "rhythms_from": "str",
    "simulated": "bool",
    "n_corrections": "int64",
    "warnings": "str",
    "has_signal": "bool",
}
_BEATS = {"time_s": "float64", "label": "str"}
_EPISODES = {"kind": "str", "onset_s": "float64", "end_s": "float64"}
_RHYTHMS = {"rhythm": "str", "onset_s": "float64", "end_s": "float64"}
_TABLE_COLUMNS = {
    **{"beats": _BEATS, "episodes": _EPISODES, "rhythms": _RHYTHMS, "detected": _EPISODES},
    **{"reference_beats": _BEATS, "reference_rhythms": _RHYTHMS, "waves": {}},
    "reference_waves": {"channel": "int64", "wave": "str"}
    | dict.fromkeys(("onset_s", "peak_s", "offset_s"), "float64"),
}


def no_annotations(record: str) -> Annotations:
    return Annotations(record, np.inf, **{name: _no_rows(name) for name in _TABLE_COLUMNS})


@cache
def _no_rows(name: str) -> pd.DataFrame:
    return typed_table([], _TABLE_COLUMNS[name])


def write_arrays(arrays: Details, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def read_arrays(path: Path) -> Details:
    with np.load(path) as arrays:
        return {name: array.item() if array.ndim == 0 else array for name, array in arrays.items()}


class AnnotatedBatch:
    def __init__(self, batch: str) -> None:
        self._folder = layout.annotated(batch)

    def stem(self, record: str) -> Path:
        return self._folder / file_stem(record)

    def write_table(
        self, record: str, name: str, table: pd.DataFrame | None, simulated: bool = False
    ) -> None:
        columns = _TABLE_COLUMNS[name]
        typed = typed_table([], columns) if table is None else table.astype(columns)
        write_table(typed, self._file(record, f"{name}.parquet"), simulated=simulated)

    def write_envelope(self, record: str, envelope: Details) -> None:
        write_arrays(envelope, self._file(record, "envelope.npz"))

    def write_facts(self, facts: list[dict[str, Any]]) -> None:
        write_json(self._folder / "facts.json", facts)

    @cached_property
    def facts(self) -> dict[str, dict[str, Any]]:
        facts = {}
        for row in read_json(self._folder / "facts.json"):
            n_corrections = len(row.get("corrections", ()))
            usual = {"simulated": False, "has_signal": True, "n_corrections": n_corrections}
            facts[row["record"]] = usual | row
        return facts

    def problem(self, record: str, *, needs_signal: bool = False) -> Unmeasurable | None:
        facts = self.facts[record]
        if needs_signal and not facts["has_signal"]:
            return Unmeasurable("No signal", "the record has only beats, and this study needs more")
        return Unmeasurable(facts["cause"], facts["detail"]) if "cause" in facts else None

    def annotations(self, record: str) -> Annotations:
        return _StoredAnnotations(self, record)

    def open(self, source: RecordSource, *, surface: bool) -> tuple["Recording", Annotations]:
        """A study of `surface` ECGs is not given the leads that were excluded in review."""
        recording, annotations = source.open(), self.annotations(source.record)
        if surface and (left_out := annotations.excluded_leads):
            recording = recording.without(left_out)
            if not recording.leads:
                raise Unmeasurable(IN_REVIEW, f"every lead ({'; '.join(left_out.values())})")
        return recording, annotations

    def table(self, record: str, name: str) -> pd.DataFrame:
        """Only the tables that say something are on disk."""
        if name == "detected" and not self._file(record, "rhythms.parquet").exists():
            name = "episodes"
        file = self._file(record, f"{name}.parquet")
        return read_table(file) if file.exists() else _no_rows(name)

    def envelope(self, record: str) -> Details:
        if not (facts := self.facts[record])["has_signal"]:  # one bin, of no lead
            outline = {
                "extremes_mv": np.empty((1, 0, 2)),
                "bin_s": facts["duration_s"],
                "leads": [],
            }
            return outline | {"is_af_known": facts["is_af_known"]}
        return read_arrays(self._file(record, "envelope.npz"))

    def _file(self, record: str, ending: str) -> Path:
        return self._folder / f"{file_stem(record)}.{ending}"


class _StoredAnnotations(Annotations):
    """Reads a table when it is first asked for; most stages need one or none."""

    def __init__(self, batch: AnnotatedBatch, record: str) -> None:
        facts = batch.facts[record]
        vars(self).update(
            record=record,
            duration_s=facts.get("duration_s") or np.inf,
            delineator=facts.get("delineator"),
            corrections=EDITS.validate_python(facts.get("corrections", [])),
            has_signal=facts["has_signal"],
            has_beat_labels=facts.get("has_beat_labels", True),
            _batch=batch,
        )

    def __getattr__(self, name: str) -> Any:
        if name not in _TABLE_COLUMNS:
            raise AttributeError(name)
        return vars(self).setdefault(name, self._batch.table(self.record, name))


def batch_by_record(records_by_batch: Mapping[str, Iterable[str]]) -> dict[str, AnnotatedBatch]:
    batches = {name: AnnotatedBatch(name) for name in records_by_batch}
    return {r: batches[name] for name, records in records_by_batch.items() for r in records}


def read_results(study: str, with_prediction: bool) -> Results:
    def tables_in(folder: Path) -> dict[str, pd.DataFrame]:
        # A further dot marks a file of one window.
        files = [file for file in sorted(folder.glob("*.parquet")) if "." not in file.stem]
        return {file.stem: read_table(file) for file in files}

    return Results(
        **{name: read_table(layout.table(study, name)) for name in MAIN_TABLES},
        details=tables_in(layout.details(study)),
        survival=tables_in(layout.survival(study)),
        prediction=tables_in(layout.prediction(study)) if with_prediction else {},
    )
