"""Settings of the Holter study, grouped by the stage that uses them."""

from typing import Literal

from pydantic import Field

from cohort.config.base import InferenceSettings, SettingsModel, StudySettings
from cohort.studies.holter.features import COLUMNS, FEATURES, TABLES


class MeasureSettings(SettingsModel):
    pause_s: float = Field(2, ge=1)
    """An RR interval this long is a pause."""
    channel: str | None = None
    """The lead that the rules read, by name or by its number among the leads. By default the first."""
    wave_tests: Literal["amended", "listing"] = "amended"
    """How the rules measure QRS width and find P: as amended, or as the source's program did."""
    qrs_slope_fraction: float = Field(0.1, gt=0, lt=1)
    """The QRS ends where its slope stays under this share of the steepest. At 0.15, most of
    mitdb's V beats read as narrow."""
    min_p_fraction: float = Field(0.05, gt=0, lt=1)
    """A P wave is at least this share of the QRS height. Lower values take more f waves for P than
    they recover P waves."""
    irregular_ms: float = Field(50, gt=0)
    """An interval is irregular if it differs from the one before by more."""
    wide_ms: float = Field(120, gt=0)
    """A QRS is wide if it lasts longer."""
    fast_bpm: float = Field(100, gt=0)
    """A beat is fast above this rate."""
    fast_intervals: Literal["all", "either"] = "all"
    """Whether all the intervals within a run of wide beats must be fast or, as in the source, any one."""
    min_paf_s: float = Field(0, ge=0)
    """Shortest PAF pattern that is kept."""


class Settings(MeasureSettings, StudySettings):
    stages = {"measure": MeasureSettings, "test": InferenceSettings}
    columns = COLUMNS
    tables = TABLES
    needs_signal = False
    predictors = list(FEATURES)
    # The other settings belong to the rules, whose results are not tested.
    standard_sweep = {"pause_s": (2, 2.5, 3)}
