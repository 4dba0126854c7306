"""How a study's features were measured, and from whom, in a form that names nobody."""

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cohort.io.results.atomic import read_json
from cohort.pipeline.folder import layout
from cohort.provenance.digests import WITHHELD, digest, without_identifiers
from cohort.provenance.lineage import Lineage, lineage_of
from cohort.provenance.receipts import Receipt

MEASURING_RULES = ("annotate", "measure")
"""Their settings and code change what a feature means."""
SELECTING_RULES = ("select_windows", "aggregate")
"""Theirs change which windows there are."""


def fingerprint(salt: str, value: object) -> str:
    return hashlib.sha256(f"{salt}:{value}".encode()).hexdigest()[:16]


def withheld(salt: str, value: object) -> str:
    """What stands in a model's file for a setting that names a record or a subject."""
    return f"{WITHHELD} {fingerprint(salt, digest(value))}"


@dataclass(frozen=True)
class Origin:
    study_folder: Path
    aggregate: Receipt
    """That of the job which wrote the features table."""
    records: pd.DataFrame

    @cached_property
    def _lineage(self) -> Lineage:
        return lineage_of(self.aggregate.job, self.study_folder)

    @cached_property
    def stages(self) -> dict[str, dict[str, Any]]:
        """By rule, its code and its settings, less those that name the study's own files or rows."""
        stages = {}
        for stage in self._lineage.stages:
            if stage["rule"] in (*MEASURING_RULES, *SELECTING_RULES):
                shown = without_identifiers(stage["settings"], ())
                settings = {key: value for key, value in shown.items() if value != WITHHELD}
                stages[stage["rule"]] = {"settings": settings, "code_sha256": stage["code_sha256"]}
        return stages

    def leads(self, rows: pd.DataFrame) -> list[str]:
        """The leads that these rows of the features table were measured in."""
        names_its_lead = "lead" in rows.select_dtypes(exclude="number")
        leads = rows["lead"] if names_its_lead else self._records_of(rows)["leads"]
        return sorted(map(str, leads.dropna().unique()))

    def rates_hz(self, rows: pd.DataFrame) -> list[float]:
        return sorted(self._records_of(rows)["fs_hz"].dropna().unique().tolist())

    def recording_hashes(self, subjects: Collection[str]) -> Iterator[tuple[str, str]]:
        """Yield these subjects with the hashes of their recordings.

        The hash of the samples outlasts renaming, and that of the files another choice of leads.
        """
        of_samples: dict[str, str | None] = {}
        for batch in self.aggregate.job["data"]["records"]:
            facts = read_json(self.study_folder / layout.annotated(batch) / "facts.json")
            of_samples |= {own["record"]: own.get("signal_hash") for own in facts}
        for row in self.records[self.records["subject"].isin(subjects)].itertuples():
            files = self._lineage.recordings[row.record]["files"]
            if of_files := sorted(sha for _, sha in files if sha):
                yield row.subject, digest(of_files)
            if of_signal := of_samples[row.record]:
                yield row.subject, of_signal

    def _records_of(self, rows: pd.DataFrame) -> pd.DataFrame:
        return self.records[self.records["record"].isin(rows["record"])]
