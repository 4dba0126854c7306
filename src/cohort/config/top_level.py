"""The keys of config.yaml that belong to no one study."""

from typing import Any, Literal

from pydantic import Field

from cohort.config.base import SettingsModel


class AnnotationSettings(SettingsModel):
    detector: Literal["default", "pan_tompkins"] = "default"
    """Finds the beats of records for which the sheet supplies none."""


class BatchSettings(SettingsModel):
    records: int = Field(200, ge=1)
    """Most records in one job."""
    megabytes: float = Field(24, gt=0)
    """Most data in one job, unless it is a single record."""
    windows: int = Field(200, ge=1)
    """Most windows in one job."""


class TopLevel(SettingsModel):
    records: str = "config/records.csv"
    """The records sheet."""
    studies: dict[str, Any] = Field(min_length=1)
    """Each study's settings, under a name of your choice."""
    annotation: AnnotationSettings = AnnotationSettings()
    batch: BatchSettings = BatchSettings()
    demo: bool = False
    """Simulate those of the demo's recordings that are missing."""
