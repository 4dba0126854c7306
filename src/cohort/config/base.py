"""What all settings share, and the settings that every study kind has."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from cohort.config.covariates import chosen_covariates
from cohort.config.events_sheet import read_outcomes
from cohort.config.records_sheet import local_path
from cohort.config.rows import RecordRow, Window
from cohort.errors import require_choice


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


OneOrMore = BeforeValidator(_as_list)


class SettingsModel(BaseModel):
    """Settings that config.yaml may give: a pydantic model, with a field for each key.

    Numbers arrive from YAML as text, so a field's type decides what `007` or `no` means.

    Examples
    --------
    >>> class Settings(cohort.Settings):
    ...     lowest_hz: float = 0.04
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _empty_section_means_defaults(cls, given: Any) -> Any:
        return {} if given is None else given

    @classmethod
    def picked_from(cls, settings: Mapping[str, Any]) -> Self:
        """Take this model's own keys from settings that were checked before."""
        return cls.model_validate({k: v for k, v in settings.items() if k in cls.model_fields})


Settings = SettingsModel
"""Its public name."""


class SeedSettings(SettingsModel):
    seed: int = Field(0, ge=0)
    """Seed of the bootstrap and of permutation tests."""


class ResamplingSettings(SeedSettings):
    bootstrap_samples: int = Field(2000, ge=100, le=100_000)
    """Resamplings behind each interval."""


class InferenceSettings(ResamplingSettings):
    alpha: float = Field(0.05, gt=0, lt=1)
    """Significance level. Intervals are at 95 % whatever its value."""


class AdjustmentSettings(SettingsModel):
    adjust_for: Annotated[list[str], OneOrMore] | None = None
    """Columns of the sheet, or features, for which the [models](models.md) are adjusted. By default
    those of age, sex and BMI that 80 % of the records have."""


class OutcomeSettings(SettingsModel):
    events: str | None = None
    """A sheet of `subject`, `date` and `event`, for the [time to an outcome](time_to_event.md)."""
    outcome: str = "AF"
    """The event that is the outcome."""


class ModelSettings(SeedSettings, OutcomeSettings, AdjustmentSettings):
    follow_up_ends: Annotated[list[str], OneOrMore] | None = None
    """The events that end a person's follow-up. By default those with names such as
    `end of follow-up`, `last contact`, `censored`, `lost` or `death`."""


class PredictionTask(SettingsModel):
    negative: Annotated[list[str], OneOrMore] = Field(min_length=1)
    """The value or values of one class."""
    positive: Annotated[list[str], OneOrMore] = Field(min_length=1)
    """Those of the class to predict."""
    column: str = "window"
    """The column of `features` that holds the classes, such as `group`."""
    where: dict[str, Annotated[list[str], OneOrMore]] = {}
    """Further columns, each with the value or values to keep."""
    features: Annotated[list[str], OneOrMore] | None = None
    """By default the study's own: `vt_vf` leaves out those that depend on the gain; `pre_af` uses `pca`."""
    max_features: int = Field(8, ge=1)
    """The features kept in each fold: those whose class means differ most."""
    regularisation: float = Field(1, gt=0)
    """Ridge penalty. It is not tuned."""
    folds: int = Field(10, ge=3)
    """At most as many are used as the smaller class has subjects."""
    permutations: int = Field(199, ge=19, le=100_000)
    """Behind the p-value."""
    prevalence: float | None = Field(None, gt=0, lt=1)
    """The share of the positive class in the population, for a case-control study. By default its
    share of the study's subjects."""
    site_column: str | None = None
    """The column whose values are left out in turn. By default `site`, if the sheet has it."""

    @model_validator(mode="after")
    def _classes_differ(self) -> Self:
        if shared := set(self.negative) & set(self.positive):
            raise ValueError(f"'{min(shared)}' is in both classes")
        return self


class PredictionSettings(SeedSettings, AdjustmentSettings):
    prediction: dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")], PredictionTask] = {}
    """Pairs of classes to predict, each under a name of your choice."""


def _as_grid(given: Any) -> Any:
    if not (given is None or given == "standard" or isinstance(given, Mapping)):
        raise ValueError(
            "should be 'standard', or keys with their values, such as {lowpass_hz: [40, 50]}"
        )
    return given or None


_Grid = Literal["standard"] | dict[str, Annotated[list[Any], OneOrMore]]


class SweepSettings(SettingsModel):
    sweep: Annotated[_Grid | None, BeforeValidator(_as_grid)] = None
    """[Other settings to try](sweeps.md): keys of this study, each with its values, or `standard`."""


class StudySettings(SweepSettings, InferenceSettings, PredictionSettings, ModelSettings):
    """A kind's `Settings` inherits this and one model per stage, so its keys are flat."""

    stages: ClassVar[Mapping[str, type[SettingsModel]]] = {}
    """The part of the settings that each stage is given; a change reruns only those stages."""
    columns: ClassVar[Mapping[str, str]] = {}
    """The dtype of each column that `measure` gives the features table."""
    tables: ClassVar[Mapping[str, Mapping[str, str]]] = {}
    """The same for any further tables."""
    reads_surface_ecg: ClassVar[bool] = True
    """Whether its records need beats, waves and episodes."""
    needs_signal: ClassVar[bool] = True
    """Whether a record that has only beats is excluded."""
    reads_whole_episode: ClassVar[bool] = False
    """Whether a window is measured in the knowledge of its episode's others."""
    predictors: ClassVar[Sequence[str]] = ()
    main_rows: ClassVar[Mapping[str, object]] = {}
    """Picks one row of the features table for each window."""
    added_columns: ClassVar[Sequence[str]] = ()
    """Those that `complete` adds to the features table, which no extra feature may be named as."""
    standard_sweep: ClassVar[Mapping[str, Sequence[object]]] = {}
    """What `sweep: standard` stands for."""
    sweep_savings: ClassVar[Mapping[str, object]] = {}
    """Settings that save work and have no bearing on the primary test. A sweep gives them to each
    combination that cannot use the study's own measurements."""
    left_to_own_code: ClassVar[Sequence[str]] = (
        "sweep",
        "adjust_for",
        "events",
        "outcome",
        "follow_up_ends",
    )
    """Keys that are a user's own code's, if it has settings of these names."""

    kind: str
    """Which study this is: one of those below, or [your own](extending.md)."""
    extra_features: Annotated[list[str], OneOrMore] | None = None
    """[Your own code](extending.md#one-more-feature), whose features are added to the study's."""
    select: dict[str, Annotated[list[str], OneOrMore]] = {}
    """Columns of the records sheet, each with the value or values to keep. By default all records."""
    windows: str | None = None
    """A windows sheet, in place of automatic selection."""

    @classmethod
    def stage_model(cls, stage: str) -> type[SettingsModel]:
        models: dict[str, type[SettingsModel]] = {
            "chapter": cls,
            "model": ModelSettings,
            "predict": PredictionSettings,
            "sweep": SweepSettings,
        }
        return {**models, **cls.stages}.get(stage, SettingsModel)

    @classmethod
    def columns_by_table(cls, own: Mapping[str, str]) -> dict[str, Mapping[str, str]]:
        """`own` are the columns of the user's own features."""
        return {"features": {**cls.columns, **own}, **cls.tables}

    def window_labels(self, windows: Sequence[Window] | None) -> Sequence[str]:
        return sorted({window.window for window in windows or ()})

    def check_prediction(
        self, records: Sequence[RecordRow], windows: Sequence[Window] | None, own: Iterable[str]
    ) -> None:
        """Raise ValueError for a class or feature that the study cannot have."""
        features = [*self.columns, *own, *records[0].covariates]
        groups = {row.group for row in records}
        for name, task in self.prediction.items():
            if task.column == "window":
                values = list(self.window_labels(windows))
            else:
                values = sorted({row.cells.get(task.column, "") for row in records} - {""})
            are_groups = len(values) == 1 or set(task.positive) <= groups - set(values)
            if task.column == "window" and are_groups:
                raise ValueError(
                    f"prediction.{name}: its classes are no windows. For groups, add 'column: group'."
                )
            for value in (*task.negative, *task.positive) if values else ():
                require_choice(f"prediction.{name}", value, values)
            for feature in task.features or ():
                require_choice(f"prediction.{name}.features", feature, features)
            if task.site_column is not None:
                columns = [*features, "group"]
                require_choice(f"prediction.{name}.site_column", task.site_column, columns)

    def for_stage(self, stage: str) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(self.stage_model(stage).model_fields))

    def resolved(self, records: Sequence[RecordRow], windows: Sequence[Window] | None) -> Self:
        """Fill the defaults that depend on the sheets; raise ValueError where they disagree."""
        return self

    def read_sheets(self, folder: Path, records: Sequence[RecordRow]) -> dict[str, Any]:
        """Read the study's further sheets, as JSON for its stages."""
        if self.events is None:
            return {}
        if not any(row.covariates.get("date") for row in records):
            raise ValueError(
                "events: the records sheet needs a 'date' column, with each ECG's date."
            )
        path, subjects = folder / local_path(self.events), {row.subject for row in records}
        return {"events": read_outcomes(path, subjects, self.outcome, self.follow_up_ends or ())}

    def with_covariates_named(self, records: Sequence[RecordRow], own: Iterable[str]) -> Self:
        """Fill in `adjust_for`. `own` are the user's own features."""
        features = [name for name, dtype in self.columns.items() if dtype in ("float64", "int64")]
        sheet = [self.covariates_of_record(row) for row in records]
        names = chosen_covariates(self.adjust_for, sheet, [*features, *own])
        return self.model_copy(update={"adjust_for": names})

    def covariates_of_record(self, row: RecordRow) -> Mapping[str, object]:
        return row.covariates

    def reference_window(self) -> str | None:
        """Name the window of each episode that the others need in order to be measured."""
        return None
