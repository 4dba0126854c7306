"""Settings of the electrogram study, grouped by the stage that uses them."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cohort.config.base import InferenceSettings, OneOrMore, SettingsModel, StudySettings
from cohort.config.rows import RecordRow, Window
from cohort.errors import require_choice
from cohort.studies.egm_regularity.features import COLUMNS, FEATURES, TABLES


class IndexSettings(SettingsModel):
    th: float = Field(0.5, gt=-1, lt=1)
    """Two waves are similar if their cosine is above this."""
    th_cv: float = Field(0.85, gt=0, le=1)
    """A pair is realigned if its normalised covariance peaks above this."""
    covariance_ms: float = Field(90, ge=10, le=90)
    """Length of the excerpts on which a pair's lag is found; the source may have meant 40."""
    interval_s: float = Field(10, ge=2)
    """Length of the sliding windows, and so of the best interval."""
    band_hz: tuple[float, float] = (2, 20)
    """Where the dominant frequency and the organisation index are sought."""
    half_width_hz: float = Field(0.75, gt=0, le=5)
    """Of the bands about the dominant frequency and its harmonics."""


class MeasureSettings(IndexSettings):
    bipoles: Annotated[list[str], OneOrMore] = []
    """Names or patterns, in the catheter's order. By default `*Lasso*` or, without those, every
    channel not named like a surface lead, a single electrode, or a His or ventricular catheter."""
    exclude_bipoles: dict[str, Annotated[list[str], OneOrMore]] = {}
    """For a record, the names or patterns of bipoles to leave out."""
    min_bipole_share: float = Field(0.5, gt=0, le=1)
    """A record with a smaller share of usable bipoles is excluded. `exclude_bipoles` do not count."""
    closed_ring: bool | None = None
    """Whether the last bipole neighbours the first. By default, if they are named Lasso."""
    detector_threshold: float = Field(0.5, gt=0, le=5)
    """In units of each wavelet scale's RMS over 4 s."""
    refractory_ms: float = Field(90, ge=30, le=400)
    """Least time between activations."""
    waves_from: Literal["raw", "band"] = "raw"
    """Cut the waves from the recorded signal, or from its 40-250 Hz band, in which a baseline
    offset cannot make them alike."""
    ventricular_ms: float = Field(50, ge=0, le=200)
    """An activation this near a surface QRS is flagged."""
    drop_ventricular: bool = False
    """Leave out flagged activations, and the cycles that they touch. True atrial ones coincide too."""
    spectrum_segment_s: float = Field(2, ge=0.5)
    """Length of Welch's segments."""
    max_duration_s: float | None = Field(None, gt=0)
    """Use only this much of each record, since a longer one has a better best interval."""

    @model_validator(mode="after")
    def _lengths_fit(self) -> Self:
        longest_s = self.max_duration_s or self.interval_s
        if not self.spectrum_segment_s <= self.interval_s <= longest_s:
            raise ValueError("interval_s must lie between spectrum_segment_s and max_duration_s")
        if not 0 < self.band_hz[0] <= self.band_hz[1] - 1 <= 49:
            raise ValueError("band_hz must be at least 1 Hz wide, and lie between 0 and 50 Hz")
        return self


class Settings(MeasureSettings, StudySettings):
    stages = {"measure": MeasureSettings, "test": InferenceSettings, "figures": IndexSettings}
    columns = COLUMNS
    tables = TABLES
    predictors = list(FEATURES)
    main_rows = {"selector": "mri"}
    reads_surface_ecg = False
    standard_sweep = {"th": (0.5, 0.7), "interval_s": (5, 10), "waves_from": ("raw", "band")}

    def resolved(self, records: Sequence[RecordRow], windows: Sequence[Window] | None) -> Self:
        for record in self.exclude_bipoles:
            require_choice("exclude_bipoles", record, [row.record for row in records])
        return self
