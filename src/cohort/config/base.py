"""What all settings share, and the settings that every study kind has."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from cohort.config.rows import RecordRow, Window
from cohort.errors import suggest


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


OneOrMore = BeforeValidator(_as_list)


class SettingsModel(BaseModel):
    """Numbers arrive from YAML as text, so a field's type decides what `007` or `no` means."""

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


class InferenceSettings(SettingsModel):
    alpha: float = Field(0.05, gt=0, lt=1)
    """Significance level. Intervals are at 95 % whatever its value."""
    bootstrap_samples: int = Field(2000, ge=100, le=100_000)
    """Resamplings behind each interval."""
    seed: int = Field(0, ge=0)
    """Seed of the bootstrap and of permutation tests."""


class StudySettings(InferenceSettings):
    """A kind's `Settings` inherits this and one model per stage, so its keys are flat."""

    stages: ClassVar[Mapping[str, type[SettingsModel]]] = {}
    """The part of the settings that each stage is given; a change reruns only those stages."""

    kind: str
    """Which study this is."""
    select: dict[str, Annotated[list[str], OneOrMore]] = {}
    """Keep only the records whose sheet columns have these values."""
    windows: str | None = None
    """A windows sheet, in place of automatic selection."""

    @classmethod
    def stage_model(cls, stage: str) -> type[SettingsModel]:
        return cls if stage == "chapter" else cls.stages.get(stage, SettingsModel)

    def for_stage(self, stage: str) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(self.stage_model(stage).model_fields))

    def resolved(self, records: Sequence[RecordRow], windows: Sequence[Window] | None) -> Self:
        """Fill the defaults that depend on the sheets; raise ValueError where they disagree."""
        return self

    def reference_window(self) -> str | None:
        """Name the window of each episode that the others need in order to be measured."""
        return None


def require_choice(key: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ValueError(f"{key}: there is no '{value}'. {suggest(value, choices)}")
