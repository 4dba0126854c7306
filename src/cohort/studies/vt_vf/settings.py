"""Settings of the VT/VF study, grouped by the stage that uses them."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field

from cohort.config.base import InferenceSettings, SettingsModel, StudySettings
from cohort.config.rows import RecordRow, Window
from cohort.errors import require_choice
from cohort.studies.vt_vf.features import COLUMNS, PREDICTORS, RHYTHMS


class SegmentSettings(SettingsModel):
    min_arrhythmia_s: float = Field(25, ge=2)
    """Shortest segment of VT or VF."""
    min_sinus_s: float = Field(30, ge=2)
    """Shortest segment of sinus rhythm."""


class FilterSettings(SettingsModel):
    highpass_hz: float = Field(0.5, ge=0.05, le=5)
    """Corner of the fifth-order high-pass."""
    complexity_window_s: float = Field(10, ge=1, le=120)
    """Length of the windows for sample entropy and Lempel-Ziv."""


class MeasureSettings(FilterSettings):
    channel: str | None = None
    """The lead, by name or by its number among the leads. By default the first."""
    spectrum_window_s: float = Field(25, ge=1, le=120)
    """Length of Welch's windows."""
    min_dominant_hz: float = Field(0, ge=0, le=20)
    """The dominant frequency is sought from here up."""
    purity_band_hz: float = Field(15, ge=2, le=125)
    """Upper limit of the band-limited spectral purity index."""
    entropy_tolerance: float = Field(0.15, gt=0, le=2)
    """Of sample entropy, in standard deviations."""


class Settings(MeasureSettings, SegmentSettings, StudySettings):
    stages = {
        "select_windows": SegmentSettings,
        "measure": MeasureSettings,
        "test": InferenceSettings,
        "figures": FilterSettings,
    }
    columns = COLUMNS
    predictors = PREDICTORS
    standard_sweep = {
        "highpass_hz": (0.5, 1),
        "spectrum_window_s": (10, 25),
        "entropy_tolerance": (0.15, 0.2),
    }

    def window_labels(self, windows: Sequence[Window] | None) -> Sequence[str]:
        return RHYTHMS

    def resolved(self, records: Sequence[RecordRow], windows: Sequence[Window] | None) -> Self:
        for label in sorted({window.window for window in windows or ()}):
            require_choice("windows", label, RHYTHMS)
        return self
