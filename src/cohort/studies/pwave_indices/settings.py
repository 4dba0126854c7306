"""Settings of the P-wave indices study, grouped by the stage that uses them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field

from cohort.config.base import (
    AdjustmentSettings,
    InferenceSettings,
    ModelSettings,
    OneOrMore,
    OutcomeSettings,
    PredictionTask,
    SettingsModel,
    StudySettings,
)
from cohort.config.covariates import BMI
from cohort.config.rows import RecordRow, Window
from cohort.ecg.lead_names import standard_name
from cohort.ecg.parameters import DelineatorName
from cohort.errors import require_choice
from cohort.studies.pwave_indices.covariates import body_mass_index
from cohort.studies.pwave_indices.features import (
    ACROSS_LEADS,
    COLUMNS,
    PREDICTORS,
    REFERENCE_COLUMNS,
    WINDOW,
)

Lead = Annotated[str, AfterValidator(lambda name: standard_name(name) or name)]
_MOST_RECORDS_WITH_ALL_PAGES = 500


class WindowSettings(SettingsModel):
    max_length_s: float = Field(120, ge=2, le=1800)
    """Of a longer record, only this much from its start is measured."""


class LeadSettings(SettingsModel):
    delineators: Annotated[list[DelineatorName], OneOrMore] = Field(["default"], min_length=1)
    """The first is the one tested; the others are compared with it."""
    lead: Lead = "II"
    """The lead in which temporal dispersion, area and the intervals are tested."""
    leads: Annotated[list[Lead], OneOrMore] = Field(["I", "II", "V4", "V5", "V6"], min_length=1)
    """The leads of spatial dispersion, and those in which duration and voltage are tested."""


class MeasureSettings(LeadSettings):
    lowpass_hz: float = Field(40, ge=20, le=250)
    """Corner of the filter through which each beat's voltage is read."""
    min_beats: int = Field(5, ge=2)
    """Fewest sinus beats for a temporal dispersion."""
    min_leads: int = Field(3, ge=2)
    """Fewest leads for a spatial dispersion or a global duration."""
    check_rhythm: bool = True
    """Exclude ECGs in AF, flutter or SVT, or with atrial pacing."""


class SingleEcgSettings(MeasureSettings, WindowSettings):
    pass


class FollowUpSettings(LeadSettings, OutcomeSettings):
    pass


class GroupSettings(LeadSettings):
    control_group: str | None = None
    """Compare every other group with this one. By default all pairs are compared."""


class TestSettings(GroupSettings, InferenceSettings, AdjustmentSettings):
    pass


class GroupModelSettings(GroupSettings, ModelSettings):
    pass


class PageSettings(SettingsModel):
    quality_pages: Literal["auto", "all", "doubtful"] = "auto"
    """Which records get a page. `auto` is `all` up to 500 records."""


class Settings(SingleEcgSettings, FollowUpSettings, TestSettings, PageSettings, StudySettings):
    stages = {
        "select_windows": WindowSettings,
        "measure": MeasureSettings,
        "aggregate": FollowUpSettings,
        "test": TestSettings,
        "model": GroupModelSettings,
        "figures": FollowUpSettings,
        "quality": PageSettings,
    }
    columns = COLUMNS
    tables = {"reference_features": REFERENCE_COLUMNS}
    predictors = PREDICTORS
    main_rows = {"main_row": True, "phase": "before"}
    added_columns = (
        BMI,
        "phase",
        "follow_up_days",
        "days_from_outcome",
        "main_row",
        "in_tested_leads",
    )
    left_to_own_code = ("sweep", "follow_up_ends")
    standard_sweep = {"delineators": ("default", "wavelet", "phasor"), "lowpass_hz": (40, 75)}

    def window_labels(self, windows: Sequence[Window] | None) -> Sequence[str]:
        return super().window_labels(windows) or [WINDOW]

    def covariates_of_record(self, row: RecordRow) -> Mapping[str, object]:
        return {**row.covariates, BMI: body_mass_index(row.covariates)}

    def resolved(self, records: Sequence[RecordRow], windows: Sequence[Window] | None) -> Self:
        groups = sorted({row.group for row in records if row.group})
        if self.control_group is not None and groups:
            require_choice("control_group", self.control_group, groups)
        few = len(records) <= _MOST_RECORDS_WITH_ALL_PAGES
        pages = {"auto": "all" if few else "doubtful"}.get(self.quality_pages, self.quality_pages)
        delineators = list(dict.fromkeys(self.delineators))
        tasks = {name: _across_leads(task) for name, task in self.prediction.items()}
        return self.model_copy(
            update={"delineators": delineators, "quality_pages": pages, "prediction": tasks}
        )


def _across_leads(task: PredictionTask) -> PredictionTask:
    """Duration and voltage mean the same in a prediction as in the tests."""
    named = dict.fromkeys(ACROSS_LEADS.get(name, name) for name in task.features or ())
    return task.model_copy(update={"features": list(named) or None})
