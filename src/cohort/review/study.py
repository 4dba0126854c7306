"""A study folder as the review page sees it. Paths start at the working directory, which is that folder."""

from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from cohort.config.records_sheet import local_path
from cohort.config.top_level import AnnotationSettings
from cohort.errors import InputError
from cohort.io.results.tables import read_table
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.checking import missing_files
from cohort.pipeline.folder.last_run import last_choices
from cohort.pipeline.folder.reading import read_folder
from cohort.pipeline.folder.stores import AnnotatedBatch
from cohort.pipeline.planning.plan import Plan
from cohort.provenance.receipts import read_receipt, receipt_file
from cohort.review.measured import MeasuredStudy
from cohort.review.record import OpenRecord
from cohort.studies.pwave_indices.settings import Settings

_MOST_DOUBTS = 3


class ReviewedStudy:
    def __init__(self) -> None:
        self.folder = read_folder(Path(), last_choices(Path())[0])
        if faults := self.folder.faults + missing_files(self.folder):
            raise InputError(*faults)
        self._plan = Plan(self.folder)
        if self._plan.demo_headers:
            raise InputError("The demo's recordings are not there yet. Start with 'cohort run'.")
        self.rows = self._plan.rows
        self._pre_af = [
            MeasuredStudy(self._plan, name)
            for name, study in self.folder.studies.items()
            if study.settings.kind == "pre_af"
        ]
        self._dates = self._watched_dates()
        self._batch = lru_cache(maxsize=None)(self._current_batch)
        self.open = lru_cache(maxsize=4)(self._open)

    def is_outdated(self) -> bool:
        return self._dates != self._watched_dates()

    def _watched_dates(self) -> list[int]:
        files = [layout.CONFIG, Path(local_path(self.folder.settings.records)), layout.REPORT]
        # A run that is cut short may have replaced the averages, and written no report.
        files += [receipt_file(layout.job_name("aggregate", own.name)) for own in self._pre_af]
        return [file.stat().st_mtime_ns if file.exists() else 0 for file in files]

    def facts(self, record: str) -> dict[str, Any]:
        """Empty for a record that has not been annotated as it is now."""
        batch = self._batch(self._plan.records.automatic_batch[record])
        return batch.facts[record] if batch else {}

    def _current_batch(self, name: str) -> AnnotatedBatch | None:
        job = self._plan.job("annotate", batch=name)
        receipt = read_receipt(job.name)
        is_current = receipt and receipt.key == job.key and job.outputs[0].is_dir()
        return AnnotatedBatch(name) if is_current else None

    def _open(self, record: str) -> OpenRecord:
        if record not in self.rows:
            raise InputError(f"No study has a record '{record}'.")
        batch = self._plan.records.automatic_batch[record]
        is_surface = record in self._plan.surface_records
        settings = self.folder.settings.annotation if is_surface else None
        # The page must show the marks that are tested, or an edit would join marks that nobody saw.
        tested = self.indices_settings(record)
        shown = settings
        if settings and tested and tested.delineators[0] != settings.delineator:
            shown = AnnotationSettings(delineator=tested.delineators[0])
        return OpenRecord(self.rows[record].source, settings, shown, self._batch(batch))

    def indices_settings(self, record: str) -> Settings | None:
        """Of the first P-wave indices study that has the record."""
        for study in self.folder.studies.values():
            matches = (row.record == record for row in study.records)
            if isinstance(study.settings, Settings) and any(matches):
                return study.settings
        return None

    def pre_af_studies(self, record: str) -> list[MeasuredStudy]:
        return [study for study in self._pre_af if record in study.records]

    def _table(self, name: str, columns: list[str]) -> pd.DataFrame:
        tables = []
        for study in self.folder.studies:
            if (file := layout.table(study, name)).is_file():
                tables.append(read_table(file).reindex(columns=columns).assign(study=study))
        return pd.concat(tables or [pd.DataFrame(columns=[*columns, "study"])], ignore_index=True)

    @cached_property
    def windows(self) -> pd.DataFrame:
        return self._table("windows", ["record", "window", "start_s", "end_s", "analysed"])

    @cached_property
    def exclusions(self) -> pd.DataFrame:
        return self._table("exclusions", ["record", "cause", "reason"])

    @cached_property
    def doubts(self) -> dict[str, str]:
        """By record. P-wave indices have `doubts` of a record, and pre-AF a `doubt` of a window."""
        rows = self._table("features", ["record", "origin", "doubts", "doubt"])
        rows = rows[rows["origin"] != "step"]
        texts = rows.melt("record", ["doubts", "doubt"]).dropna().drop_duplicates()
        first = texts.groupby("record").head(_MOST_DOUBTS)
        return {str(record): "; ".join(own) for record, own in first.groupby("record")["value"]}
