"""The jobs of a study folder: one method per rule. Paths start at the working directory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from cohort.config.rows import Window
from cohort.errors import InputError
from cohort.fingerprint import Code, fingerprint
from cohort.io.results.atomic import read_json
from cohort.pipeline import shipped
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.checking import (
    missing_files,
    outdated_corrections,
    pending_demo_records,
)
from cohort.pipeline.folder.last_run import split_config
from cohort.pipeline.folder.reading import StudyFolder, read_folder
from cohort.pipeline.planning.job import Job
from cohort.pipeline.planning.job_stamps import Stamper
from cohort.pipeline.planning.record_batches import RecordBatches
from cohort.pipeline.planning.window_batches import WindowBatches
from cohort.provenance.file_hashes import FileHashes
from cohort.studies.kinds import stage_files
from cohort.studies.selection import Selection

AFTER_SELECTION = (
    *("measure", "quality", "aggregate", "test", "predict"),
    *("figures", "chapter", "write_report"),
)
RULES = (*layout.OF_RECORDS, "gather_annotations", "select_windows", *AFTER_SELECTION)
Needs = Iterable[tuple[Job, Sequence[Path]]]
"""Earlier jobs, each with those of its outputs that are read."""


def plan_from_config(config: Mapping[str, Any]) -> "Plan":
    overrides, chosen = split_config(config)
    folder = read_folder(Path(), overrides)
    if faults := folder.faults + missing_files(folder) + outdated_corrections(folder):
        raise InputError(*faults)
    return Plan(folder, chosen)


class Plan:
    def __init__(
        self, folder: StudyFolder, chosen: Sequence[str] = (), *, trust_dates: bool = True
    ) -> None:
        """A study's selection is read once, so ask for its later jobs only after that is made."""
        self.folder, self.studies = folder, folder.studies
        self.chosen = [name for name in self.studies if name in chosen] or list(self.studies)
        self.is_whole = len(self.chosen) == len(self.studies)
        self.last_rules = ["gather_annotations"] * self.is_whole + ["write_report"]
        self.demo_headers = [row.source.path for row in pending_demo_records(folder)]
        self._rows = {row.record: row for study in self.studies.values() for row in study.records}
        self._surface_records = {
            row.record
            for study in self.studies.values()
            if study.settings.reads_surface_ecg
            for row in study.records
        }
        self._corrected = {
            layout.corrected_batch(r): r for r in sorted(folder.edits) if r in self._rows
        }
        self._groupings: dict[tuple[str, bool], dict[str, list[str]]] = {}
        self._annotation = folder.settings.annotation.model_dump(mode="json")
        self._trust_dates = trust_dates
        self._jobs: dict[tuple[str, str, str], Job] = {}
        self._code: dict[tuple[str, str], Code] = {}
        self._selections: dict[str, WindowBatches] = {}

    def job(self, rule: str, study: str = "", batch: str = "") -> Job:
        if (rule, study, batch) not in self._jobs:
            data, needs = getattr(self, f"_{rule}")(*filter(None, (study, batch)))
            self._jobs[rule, study, batch] = self._build(rule, study, batch, data, list(needs))
        return self._jobs[rule, study, batch]

    def named(self, name: str) -> Job:
        return self.job(*layout.job_parts(name))

    def all_jobs(self) -> list[Job]:
        """Those of the chosen studies."""
        return self.jobs_behind(map(self.job, self.last_rules))

    def jobs_behind(self, last: Iterable[Job]) -> list[Job]:
        """Return these jobs and all that they need, each after those that it needs."""
        found: dict[str, Job] = {}
        waiting = list(last)
        while waiting:
            job = waiting.pop()
            if job.name not in found:
                found[job.name] = job
                waiting += [self.named(name) for name in job.upstream if name not in found]
        return sorted(found.values(), key=lambda job: (RULES.index(job.rule), job.name))

    @cached_property
    def records(self) -> RecordBatches:
        """Made on first use, since the demo's recordings may not exist before then."""
        hashes = FileHashes(layout.STATE / "hashes.json" if self._trust_dates else None)
        sources = [row.source for row in self._rows.values()]
        return RecordBatches(sources, self.folder.settings.batch, hashes)

    def _annotate(self, batch: str) -> tuple[dict[str, Any], Needs]:
        records = self.records.batches[batch]
        surface = [record for record in records if record in self._surface_records]
        return {"records": [self.records.sources[r] for r in records], "surface": surface}, []

    def _correct(self, batch: str) -> tuple[dict[str, Any], Needs]:
        record = self._corrected[batch]
        data = {
            "records": [self.records.sources[record]],
            "surface": record in self._surface_records,
        }
        return data | {"edits": self.folder.edits[record]}, []

    def _gather_annotations(self) -> tuple[dict[str, Any], Needs]:
        return {}, self._annotated([*self.records.batches, *self._corrected])

    def _select_windows(self, study: str) -> tuple[dict[str, Any], Needs]:
        sheet, batches = self.studies[study].windows, self._batches_of(study)
        rows = None if sheet is None else [asdict(window) for window in sheet]
        superseded = {
            batch: own
            for batch, records in self._with_superseded(study).items()
            if (own := [r for r in records if self._standing_batch(r) != batch])
        }
        data = {"records": batches, "superseded": superseded, "sheet": rows}
        return data, self._annotated(sorted({*batches, *superseded}))

    def _measure(self, study: str, batch: str) -> tuple[dict[str, Any], Needs]:
        windows = self._selected(study).batches[batch]
        references = self._references(study, windows)
        records = sorted({window.record for window in (*windows, *references.values())})
        batches = {record: self._standing_batch(record) for record in records}
        batches |= {window.record: batch.partition("-")[0] for window in windows}
        data = {
            "windows": [vars(window) for window in windows],
            "references": {key: vars(window) for key, window in references.items()},
            "records": [self.records.sources[record] for record in records],
            "batches": batches,
        }
        return data, self._annotated(sorted(set(batches.values())))

    def _aggregate(self, study: str) -> tuple[dict[str, Any], Needs]:
        batches, own = list(self._selected(study).batches), self.studies[study]
        data = {
            "sheet": own.sheet_rows,
            "sheets": own.sheets,
            "records": self._batches_of(study),
            "measured": batches,
        }
        needs = [
            *self._whole("select_windows", study),
            *self._annotated(self._batches_of(study)),
            *self._whole("measure", study, batches),
        ]
        return data, needs

    def _test(self, study: str) -> tuple[dict[str, Any], Needs]:
        tables = [layout.table(study, name) for name in ("features", "records")]
        return {}, [(self.job("aggregate", study), tables)]

    _predict = _test

    def _figures(self, study: str) -> tuple[dict[str, Any], Needs]:
        # A corrected record's batch comes last, so its windows replace the automatic ones.
        measured = {b: [w.key for w in part] for b, part in self._selected(study).batches.items()}
        return {"records": self._batches_of(study), "measured": measured}, self._results(study)

    def _quality(self, study: str, batch: str) -> tuple[dict[str, Any], Needs]:
        records, selected = self._with_superseded(study)[batch], self._selected(study)
        own = selected.by_record_batch.get(batch, {})
        data = {
            "records": [self.records.sources[record] for record in records],
            "measured": {name: list(map(vars, windows)) for name, windows in own.items()},
            "refused": [vars(row) for record in records for row in selected.refused[batch, record]],
        }
        return data, [*self._annotated([batch]), *self._whole("measure", study, own)]

    def _chapter(self, study: str) -> tuple[dict[str, Any], Needs]:
        batches = self._with_superseded(study)
        needs = [
            *self._results(study),
            *self._whole("figures", study),
            *self._whole("quality", study, batches),
        ]
        return {"records": batches, "annotation": self._annotation}, needs

    def _write_report(self) -> tuple[dict[str, Any], Needs]:
        data = {
            "studies": self.chosen,
            "not_run": [s for s in self.studies if s not in self.chosen],
        }
        needs = [
            pair
            for study in self.chosen
            for pair in (
                (self.job("chapter", study), [layout.chapter(study)]),
                *self._whole("test", study),
            )
        ]
        return data, needs

    def _build(
        self,
        rule: str,
        study: str,
        batch: str,
        data: dict[str, Any],
        needs: list[tuple[Job, Sequence[Path]]],
    ) -> Job:
        kind = self.studies[study].settings.kind if study else ""
        settings = self._annotation if rule in layout.OF_RECORDS else {}
        if study:
            settings = self.studies[study].settings.for_stage(rule)
        if (rule, kind) not in self._code:
            own = stage_files(kind, rule) if kind else []
            self._code[rule, kind] = fingerprint([shipped.SCRIPTS / f"{rule}.py", *own])
        code, earlier = self._code[rule, kind], [job for job, _ in needs]
        return Job(
            *(rule, code, study, kind, batch, settings, data),
            needs=[path.as_posix() for _, paths in needs for path in paths],
            upstream={job.name: job.key for job in earlier},
            stamp=self._stamper.stamp(
                rule, self.studies.get(study), batch, settings, code, earlier
            ),
        )

    @cached_property
    def _stamper(self) -> Stamper:
        return Stamper(self.folder, self.records)

    def _standing_batch(self, record: str) -> str:
        corrected = record in self.folder.edits
        return layout.corrected_batch(record) if corrected else self.records.batch_by_record[record]

    def _batches_of(self, study: str, *, superseded: bool = False) -> dict[str, list[str]]:
        if (study, superseded) not in self._groupings:
            grouped: dict[str, list[str]] = {}
            for row in self.studies[study].records:
                automatic = [self.records.batch_by_record[row.record]] * superseded
                for batch in {self._standing_batch(row.record), *automatic}:
                    grouped.setdefault(batch, []).append(row.record)
            self._groupings[study, superseded] = dict(sorted(grouped.items()))
        return self._groupings[study, superseded]

    def _with_superseded(self, study: str) -> dict[str, list[str]]:
        """A corrected record also stays in its old batch, whose jobs are then as they were."""
        return self._batches_of(study, superseded=True)

    def _whole(
        self, rule: str, study: str = "", batches: Iterable[str] = ("",)
    ) -> Iterator[tuple[Job, Sequence[Path]]]:
        return ((job := self.job(rule, study, batch), job.outputs) for batch in batches)

    def _annotated(self, batches: Iterable[str]) -> Needs:
        return [
            pair
            for batch in batches
            for pair in self._whole(
                "correct" if batch in self._corrected else "annotate", "", [batch]
            )
        ]

    def _results(self, study: str) -> Needs:
        rules = ["aggregate", "test", *["predict"] * bool(self.studies[study].settings.prediction)]
        return [pair for rule in rules for pair in self._whole(rule, study)]

    def _selected(self, study: str) -> WindowBatches:
        """A dry run may come before there is any selection."""
        if study not in self._selections:
            try:
                content = read_json(layout.selected(study))
                standing, superseded = (
                    Selection.from_json(content[key]) for key in ("standing", "superseded")
                )
            except (OSError, ValueError, KeyError, TypeError):
                standing = superseded = Selection([], [])
            own = {r: batch for batch, part in self._batches_of(study).items() for r in part}
            automatic = {r: self.records.batch_by_record[r] for r in own if r in self.folder.edits}
            self._selections[study] = WindowBatches(
                [(standing, own), (superseded, automatic)],
                max_windows=self.folder.settings.batch.windows,
            )
        return self._selections[study]

    def _references(self, study: str, windows: list[Window]) -> dict[str, Window]:
        label = self.studies[study].settings.reference_window()
        if label is None:
            return {}
        by_episode = {
            (self._rows[window.record].subject, window.episode): window
            for name, batch in self._selected(study).batches.items()
            for window in batch
            if window.window == label
            and name.partition("-")[0] == self._standing_batch(window.record)
        }
        episodes = {w.key: (self._rows[w.record].subject, w.episode) for w in windows}
        return {
            key: by_episode[episode] for key, episode in episodes.items() if episode in by_episode
        }
