"""Measuring a batch of windows."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from cohort.config.activations_sheet import read_activations
from cohort.config.rows import Window
from cohort.errors import InputError, Unmeasurable, without_folders
from cohort.io.results.atomic import file_stem, write_json
from cohort.io.results.stamps import stamping
from cohort.io.results.tables import typed_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.stores import AnnotatedBatch, write_arrays
from cohort.pipeline.planning.job import Reads, ReadsRecordings, annotations_of
from cohort.provenance.variants import study_of
from cohort.studies.interface import STEP, WINDOW_COLUMNS, Annotations, Exclusion, Stretch
from cohort.studies.kinds import load_stage, settings_model
from cohort.studies.own.code import columns_of
from cohort.studies.own.measuring import own_values

if TYPE_CHECKING:
    from cohort.io.recording import Recording
    from cohort.pipeline.planning.plan import Plan


@dataclass(frozen=True, kw_only=True)
class Measure(ReadsRecordings):
    rule = "measure"
    runs_own_code = True
    windows: list[Window]
    references: dict[str, Window]
    """By a window's key, the other window that it needs in order to be measured."""
    batches: dict[str, str]
    """Where each record's annotations lie."""
    episodes: list[list[Window]] = field(default_factory=list)
    """The study's own windows of these episodes, if the kind reads whole episodes."""

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        windows = plan.window_batches(study).batches[batch]
        by_episode = plan.reference_windows(study)
        references = {
            window.key: other
            for window in windows
            if (other := by_episode.get((plan.rows[window.record].subject, window.episode)))
        }
        whole = plan.episode_windows(study)
        keys = sorted({(plan.rows[window.record].subject, window.episode) for window in windows})
        episodes = [whole[key] for key in keys if key in whole]
        names = sorted({window.record for window in chain(windows, references.values(), *episodes)})
        return cls(
            windows=windows,
            references=references,
            episodes=episodes,
            records=[plan.records.hashed[name] for name in names],
            batches={name: plan.records.batch_of[name] for name in names},
        )

    def reads(self) -> Reads:
        return annotations_of(self.batches.values())

    def run(self) -> None:
        """Write each table, `excluded.json`, and each window's details and files."""
        kind, settings = load_stage(self.kind, self.rule, self.settings)
        columns = settings_model(self.kind).columns_by_table(columns_of(self.own_code))
        folder, open_stretch = layout.measured(self.study, self.batch), self._stretch_opener()
        hashes = {entry.record: entry.hashes for entry in self.records}
        rows: dict[str, list[dict[str, Any]]] = {name: [] for name in columns}
        excluded = {}
        for window in self.windows:
            try:
                measurement = kind.measure(stretch := open_stretch(window), settings)
                own_code = [] if window.origin == STEP else self.own_code
                own = own_values(own_code, stretch, is_surface=self._is_surface)
            except (Unmeasurable, InputError) as why:
                if not isinstance(why, Unmeasurable):
                    why = Unmeasurable("Unreadable record", without_folders(why))
                excluded[window.key] = vars(Exclusion.of(window, why))
                continue
            except Exception as error:
                error.add_note(f"While measuring {window}")
                raise
            rows["features"] += [vars(window) | row | own for row in measurement.rows]
            for name, further in measurement.tables.items():
                rows[name] += [vars(window) | row for row in further]
            if self.serves_a_combination:  # the rest is only for figures and readers
                continue
            for name, table in measurement.files.items():
                stem = f"{file_stem(window.record)}.{window.key[:8]}"
                file = folder / "files" / f"{stem}.{name}.parquet"
                table = table.assign(record=window.record, start_s=window.start_s)
                with stamping({"recordings": hashes[window.record]}):
                    write_table(table, file, simulated=stretch.recording.simulated)
            if measurement.details and window.origin != STEP:
                write_arrays(measurement.details, folder / f"{window.key}.npz")
        for name, own_columns in columns.items():
            table = typed_table(rows[name], {**WINDOW_COLUMNS, **own_columns})
            write_table(table, folder / f"{name}.parquet")
        write_json(folder / "excluded.json", excluded)

    @property
    def _is_surface(self) -> bool:
        return settings_model(self.kind).reads_surface_ecg

    def _stretch_opener(self) -> Callable[[Window], Stretch]:
        sources = {entry.record: entry.source for entry in self.records}
        stores = {name: AnnotatedBatch(name) for name in self.batches.values()}

        episodes = {(w.record, w.episode): own for own in self.episodes for w in own}

        @lru_cache(maxsize=3)
        def open_record(record: str) -> tuple["Recording", Annotations]:
            return stores[self.batches[record]].open(sources[record], surface=self._is_surface)

        def open_stretch(window: Window) -> Stretch:
            other = self.references.get(window.key)
            reference = Stretch(other, *open_record(other.record)) if other else None
            recording, annotations = open_record(window.record)
            sheet = sources[window.record].activations
            activations_s = read_activations(Path(sheet), recording.leads) if sheet else {}
            episode = []
            for other in episodes.get((window.record, window.episode), ()):
                with suppress(Unmeasurable, InputError):  # that window is excluded in its turn
                    episode.append(Stretch(other, *open_record(other.record)))
            study = study_of(self.study)
            return Stretch(window, recording, annotations, reference, activations_s, episode, study)

        return open_stretch
