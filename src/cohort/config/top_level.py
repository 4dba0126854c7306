"""The keys of config.yaml that belong to no one study."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from cohort.config.base import OneOrMore, SettingsModel
from cohort.ecg.parameters import DelineatorName, DetectorName, Method, checked_method


class AnnotationSettings(SettingsModel):
    detector: DetectorName = "default"
    """Finds the beats of records for which the sheet supplies none."""
    delineator: DelineatorName = "default"
    """Marks the waves of every beat."""
    parameters: dict[str, float] = {}
    """Of the delineator, by name."""

    @property
    def method(self) -> Method:
        return checked_method(self.detector, self.delineator, self.parameters)

    @model_validator(mode="after")
    def _parameters_suit_the_delineator(self) -> Self:
        checked_method(self.detector, self.delineator, self.parameters)
        return self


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
    rules: Annotated[list[str], OneOrMore, BeforeValidator(lambda given: given or [])] = []
    """Files of [your own Snakemake rules](extending.md#rules-of-your-own), which run after the studies."""
    annotation: AnnotationSettings = AnnotationSettings()
    batch: BatchSettings = BatchSettings()
    demo: bool = False
    """Simulate those of the demo's recordings that are missing."""
