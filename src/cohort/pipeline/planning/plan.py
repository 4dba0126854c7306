"""The jobs of a study folder. Paths start at the working directory."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain
from pathlib import PureWindowsPath

from cohort.config.rows import Window
from cohort.io.results.atomic import read_json
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.checking import pending_demo_records
from cohort.pipeline.folder.reading import StudyFolder
from cohort.pipeline.planning.batches import RecordBatches, WindowBatches
from cohort.pipeline.planning.job import Job, stage
from cohort.pipeline.planning.job_stamps import Stamper
from cohort.pipeline.planning.sharing import Sharing
from cohort.provenance.digests import FileHashes
from cohort.provenance.variants import stage_of
from cohort.studies.interface import STEP, Selection


class Plan:
    def __init__(
        self, folder: StudyFolder, chosen: Sequence[str] = (), *, trust_dates: bool = True
    ) -> None:
        """A study's selection is read once, so ask for its later jobs only after that is made."""
        self.folder, own = folder, folder.studies
        self.sharing = Sharing(self)
        self.studies = own | self.sharing.variants
        """By each name that a job may have as its study. Users know only those of the folder."""
        self.chosen = [name for name in own if name in chosen] or list(own)
        self.is_whole = len(self.chosen) == len(own)
        self.selections = [name for study in self.chosen for name in self.sharing.selections(study)]
        self.last_rules = ["write_report"]
        if self.is_whole:
            self.last_rules.append("gather_annotations")
        self.demo_headers = [row.source.path for row in pending_demo_records(folder)]
        self.rows = {row.record: row for study in own.values() for row in study.records}
        surface = [study for study in own.values() if study.settings.reads_surface_ecg]
        self.surface_records = {row.record for study in surface for row in study.records}
        self.annotation = folder.settings.annotation.model_dump(mode="json")
        self._trust_dates = trust_dates
        # Many jobs ask for these, and each is worked out once.
        self.named = cache(self._build)
        self.record_batches = cache(self._record_batches)
        self.window_batches = cache(self._window_batches)
        self.episode_windows = cache(self._episode_windows)
        self.reference_windows = cache(self._reference_windows)

    def job(self, rule: str, study: str = "", batch: str = "") -> Job:
        return self.named(layout.job_name(rule, study, batch))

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
        return sorted(found.values(), key=lambda job: (layout.RULES.index(job.rule), job.name))

    @cached_property
    def records(self) -> RecordBatches:
        """Made on first use, since the demo's recordings may not exist before then."""
        hashes = FileHashes(layout.STATE / "hashes.json" if self._trust_dates else None)
        sources = [row.source for row in self.rows.values()]
        return RecordBatches(sources, self.folder.edits, self.folder.settings.batch, hashes)

    def _build(self, name: str) -> Job:
        rule, study_name, batch = layout.job_parts(name)
        study, *planned_for = self.sharing.origin(rule, study_name, batch)
        job = replace(stage(rule).planned(self, *planned_for), study=study_name, batch=batch)
        if study:
            code, settings = study.own.code_for(rule), study.settings_for(stage_of(rule))
            # A stamp holds no path, so a kind of one's own goes by its file's name.
            kind = PureWindowsPath(study.settings.kind).name
            job = replace(job, kind=kind, settings=settings, own_code=code)
        earlier = [self.named(other) for other in job.reads()]
        job = replace(job, code=job.present_code(), upstream={j.name: j.key for j in earlier})
        return replace(job, stamp=self._stamper.stamp(job, study, earlier))

    @cached_property
    def _stamper(self) -> Stamper:
        return Stamper(self.folder, self.records)

    def _record_batches(self, study: str) -> dict[str, list[str]]:
        """The study's own records in each batch."""
        grouped: dict[str, list[str]] = {}
        for row in self.studies[study].records:
            grouped.setdefault(self.records.batch_of[row.record], []).append(row.record)
        return dict(sorted(grouped.items()))

    def _window_batches(self, study: str) -> WindowBatches:
        selected_by = self.sharing.served_by(self.studies[study], "select_windows")
        try:
            selection = Selection.from_json(read_json(layout.selected(selected_by)))
        except (OSError, ValueError, KeyError, TypeError):  # a dry run may come before there is any
            selection = Selection([], [])
        batch_of = {r: batch for batch, part in self.record_batches(study).items() for r in part}
        return WindowBatches(selection, batch_of, self.folder.settings.batch.windows)

    def _episode_windows(self, study: str) -> dict[tuple[str, str], list[Window]]:
        """By subject and episode, the study's own windows, if its kind reads whole episodes."""
        episodes: dict[tuple[str, str], dict[tuple[str, str], Window]] = {}
        if self.studies[study].settings.reads_whole_episode:
            for window in sorted(chain(*self.window_batches(study).batches.values())):
                if window.origin != STEP:
                    own = episodes.setdefault(
                        (self.rows[window.record].subject, window.episode), {}
                    )
                    # One of each label and record, as a sheet may have hundreds.
                    own.setdefault((window.record, window.window), window)
        return {key: list(own.values()) for key, own in episodes.items()}

    def _reference_windows(self, study: str) -> dict[tuple[str, str], Window]:
        """By subject and episode, the window that the others need in order to be measured."""
        label = self.studies[study].settings.reference_window()
        batches = self.window_batches(study).batches.values()
        labelled = [window for batch in batches for window in batch if window.window == label]
        return {(self.rows[window.record].subject, window.episode): window for window in labelled}
