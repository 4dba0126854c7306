"""Settings of the P-wave indices study, grouped by the stage that uses them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field

from cohort.config.base import InferenceSettings, OneOrMore, SettingsModel, StudySettings
from cohort.config.events_sheet import read_events
from cohort.config.records_sheet import local_path
from cohort.config.rows import RecordRow, Window
from cohort.ecg.lead_names import standard_name
from cohort.ecg.parameters import DelineatorName
from cohort.errors import require_choice, warn
from cohort.io.sheets.cells import column_key
from cohort.studies.pwave_indices.covariates import BMI, body_mass_index
from cohort.studies.pwave_indices.features import COLUMNS, PREDICTORS, REFERENCE_COLUMNS, WINDOW

Lead = Annotated[str, AfterValidator(lambda name: standard_name(name) or name)]
_MOST_RECORDS_WITH_ALL_PAGES = 500
_USUAL_COVARIATES = ("age", "age_years", "sex", "gender", "bmi")
_MIN_KNOWN_SHARE = 0.8
_AF_SPELLINGS = "af|paf|a.?fib|fa|atrial fib[a-z]*|relapse|recurrence"


def _resembles(event: str, outcome: str) -> bool:
    if event.casefold() == outcome.casefold():
        return False
    words = _AF_SPELLINGS if outcome.casefold() == "af" else re.escape(outcome)
    return bool(re.search(rf"(?i)(?<![a-z])({words})(?![a-z])", event))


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


class FollowUpSettings(LeadSettings):
    events: str | None = None
    """A sheet of `subject`, `date` and `event`."""
    outcome: str = "AF"
    """The event that is the outcome. ECGs from its first date on enter no comparison."""


class TestSettings(LeadSettings, InferenceSettings):
    adjust_for: Annotated[list[str], OneOrMore] | None = None
    """Columns of the sheet. By default those of age, sex and BMI that 80 % of the records have."""
    control_group: str | None = None
    """Compare every other group with this one. By default all pairs are compared."""


class PageSettings(SettingsModel):
    quality_pages: Literal["auto", "all", "doubtful"] = "auto"
    """Which records get a page. `auto` is `all` up to 500 records."""


class Settings(SingleEcgSettings, FollowUpSettings, TestSettings, PageSettings, StudySettings):
    stages = {
        "select_windows": WindowSettings,
        "measure": MeasureSettings,
        "aggregate": FollowUpSettings,
        "test": TestSettings,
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
    standard_sweep = {"delineators": ("default", "wavelet", "phasor"), "lowpass_hz": (40, 75)}

    def window_labels(self, windows: Sequence[Window] | None) -> Sequence[str]:
        return super().window_labels(windows) or [WINDOW]

    def read_sheets(self, folder: Path, records: Sequence[RecordRow]) -> dict[str, Any]:
        if self.events is None:
            return {}
        events = read_events(folder / local_path(self.events), {row.subject for row in records})
        names = sorted({row["event"] for row in events})
        if names and self.outcome.casefold() not in map(str.casefold, names):
            named = ", ".join(names[:10])
            warn(f"{self.events}: no event is the outcome '{self.outcome}'. It has: {named}.")
        elif alike := [name for name in names if _resembles(name, self.outcome)]:
            warn(
                f"{self.events}: {', '.join(map(repr, alike[:10]))} is not counted as the outcome "
                f"'{self.outcome}'. If it is one, spell it so."
            )
        return {"events": events}

    def resolved(self, records: Sequence[RecordRow], windows: Sequence[Window] | None) -> Self:
        if self.events and not any(row.covariates.get("date") for row in records):
            raise ValueError(
                "events: the records sheet needs a 'date' column, with each ECG's date."
            )
        groups = sorted({row.group for row in records if row.group})
        if self.control_group is not None and groups:
            require_choice("control_group", self.control_group, groups)
        few = len(records) <= _MOST_RECORDS_WITH_ALL_PAGES
        pages = {"auto": "all" if few else "doubtful"}.get(self.quality_pages, self.quality_pages)
        delineators, covariates = list(dict.fromkeys(self.delineators)), self._covariates(records)
        filled_in = {"delineators": delineators, "adjust_for": covariates, "quality_pages": pages}
        return self.model_copy(update=filled_in)

    def _covariates(self, records: Sequence[RecordRow]) -> list[str]:
        values = [{**row.covariates, BMI: body_mass_index(row.covariates)} for row in records]
        columns = {column_key(name): name for name in values[0]} | {"bmi": BMI}
        if self.adjust_for is not None:
            for name in self.adjust_for:
                require_choice("adjust_for", column_key(name), list(columns))
                if all(row[columns[column_key(name)]] is None for row in values):
                    raise ValueError(f"adjust_for: no record has a usable '{name}'.")
            return list(dict.fromkeys(columns[column_key(name)] for name in self.adjust_for))
        usual = [columns[key] for key in _USUAL_COVARIATES if key in columns]
        needed = _MIN_KNOWN_SHARE * len(records)
        return [name for name in usual if sum(row[name] is not None for row in values) >= needed]
