"""What the last run of a pre-AF study left: its episodes, and each window's average beat."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.config.rows import Window
from cohort.corrections.edits import EDITS, Edit, average_limits_ms
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET
from cohort.io.results.tables import read_table
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.stores import read_arrays
from cohort.pipeline.planning.causes import causes_of
from cohort.pipeline.planning.freshness import Freshness
from cohort.pipeline.planning.plan import Plan
from cohort.provenance.receipts import read_receipt
from cohort.studies.interface import WINDOW_COLUMNS, Details

Limits = tuple[float, float]
"""A P wave's onset and offset, in ms from the average beat's mark."""
FEATURES = ["p_duration_mean_ms", "p_duration_se_ms", "p_stretch_ms", "doubt"]
_EPISODE = ["subject", "episode"]


@dataclass(frozen=True)
class AverageBeat:
    details: Details
    applied: list[Edit]
    """The record's corrections at the time of the run."""
    hashes: set[str]
    """Of the record's files at that time."""

    @property
    def times_ms(self) -> Floats:
        samples = np.arange(len(self.details["cycle_uv"])) - self.details["cycle_mark"]
        return np.asarray(1000 * samples / self.details["fs_hz"])

    @property
    def weights(self) -> pd.Series:
        """Of the first component, by lead."""
        return pd.Series(self.details["weights_pca"][:, 0], self.details["leads"].tolist())

    @cached_property
    def measured_ms(self) -> Limits | None:
        if "p_limits_ms" in self.details:
            return _found(self.details["p_limits_ms"])
        # An earlier release kept only each beat's limits.
        by_beat = self.details["limits_ms_pca"][:, [P_ONSET, P_OFFSET]]
        found = by_beat[np.isfinite(by_beat).all(axis=1)]
        return _found(found.mean(axis=0)) if len(found) else None

    @property
    def automatic_ms(self) -> Limits | None:
        if "automatic_p_limits_ms" in self.details:
            return _found(self.details["automatic_p_limits_ms"])
        return self.measured_ms

    def limits_ms(self, edits: Sequence[Edit], study: str, window: Window) -> Limits | None:
        """Return the limits as they are with these edits."""
        place = study, window.start_s, window.end_s
        if placed := average_limits_ms(edits, *place):
            return placed
        is_taken_back = average_limits_ms(self.applied, *place) is not None
        return self.automatic_ms if is_taken_back else self.measured_ms


def _found(limits_ms: Floats) -> Limits | None:
    return (float(limits_ms[0]), float(limits_ms[1])) if np.isfinite(limits_ms).all() else None


class MeasuredStudy:
    """One pre-AF study. Its files are found by the receipts, since a save changes the plan."""

    def __init__(self, plan: Plan, name: str) -> None:
        self.name, self._plan = name, plan
        self.records = {row.record for row in plan.studies[name].records}
        self._receipt = read_receipt(layout.job_name("aggregate", name))
        self.average_beat = lru_cache(maxsize=64)(self._average_beat)

    @property
    def has_run(self) -> bool:
        tables = [layout.table(self.name, table) for table in layout.STUDY_TABLES]
        return self._receipt is not None and all(file.is_file() for file in tables)

    @cached_property
    def stale_causes(self) -> list[str]:
        freshness = Freshness(self._plan)
        jobs = self._plan.jobs_behind([self._plan.job("aggregate", self.name)])
        return causes_of([job for job in jobs if not freshness.is_current(job)], freshness)

    def episodes_of(self, record: str) -> pd.DataFrame:
        """Return the subject and name of each that has a measured window, earliest first."""
        own = self._windows[self._windows["record"] == record].sort_values("start_s")
        measured = self._windows.loc[self._windows["analysed"], _EPISODE].drop_duplicates()
        return own[_EPISODE].drop_duplicates().merge(measured)

    def windows_of(self, subject: str, episode: str) -> pd.DataFrame:
        """Return them in the study's order, with `FEATURES` and any `reason` for exclusion."""
        windows = self._windows
        own = windows[(windows["subject"] == subject) & (windows["episode"] == episode)]
        study = self._plan.studies[self.name]
        labels = study.settings.window_labels(study.windows)
        places = own["window"].map({label: place for place, label in enumerate(labels)})
        return own.assign(place=places).sort_values(["place", "record", "start_s"])

    @cached_property
    def _windows(self) -> pd.DataFrame:
        keys = list(WINDOW_COLUMNS)
        windows, features, exclusions = (
            read_table(layout.table(self.name, table))
            for table in ("windows", "features", "exclusions")
        )
        features = features[features["method"] == "pca"].reindex(columns=[*keys, *FEATURES])
        for table in (features, exclusions[[*keys, "reason"]]):
            windows = windows.merge(table.drop_duplicates(keys), on=keys, how="left")
        return windows

    def _average_beat(self, window: Window) -> AverageBeat | None:
        file, job = self._details_and_job(window)
        if not file or "cycle_uv" not in (details := read_arrays(file)):
            return None
        annotated = read_receipt(layout.annotating_job(job["batches"][window.record]))
        applied = annotated.job["data"].get("edits", []) if annotated else []
        (files,) = [e["files"] for e in job["records"] if e["source"]["record"] == window.record]
        return AverageBeat(details, EDITS.validate_python(applied), {sha for _, sha in files})

    def _details_and_job(self, window: Window) -> tuple[Path | None, dict[str, Any]]:
        """Return the window's file of details, and the fields of the job that wrote it."""
        for batch in self._receipt.job["data"]["measured"] if self._receipt else ():
            file = layout.measured(self.name, batch) / f"{window.key}.npz"
            if file.is_file():
                receipt = read_receipt(layout.job_name("measure", self.name, batch))
                if receipt and file.as_posix() in receipt.outputs:
                    return file, receipt.job["data"]
        return None, {}
