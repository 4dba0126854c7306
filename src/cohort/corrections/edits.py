"""The edits that a file of corrections holds. They name times, never rows, so they outlive a rerun."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, model_validator

from cohort.ecg.parameters import DelineatorName, checked_parameters
from cohort.ecg.rhythm.spans import KIND_NAMES

Seconds = Annotated[float, Field(ge=0, le=1e8)]
Span = tuple[Seconds, Seconds]
Text = Annotated[str, Field(min_length=1, max_length=2000)]
MarkName = Literal[
    "p_onset", "p_peak", "p_offset", "qrs_onset", "qrs_offset", "t_onset", "t_peak", "t_offset"
]
_FARTHEST_MARK_S = 2.0
EARLIEST_P_MS, SHORTEST_P_MS, LONGEST_P_MS = -800, 20, 300
# A window is the same if its edges move this little. The share keeps short neighbours apart.
_SAME_WINDOW_S, _SAME_WINDOW_SHARE = 5.0, 0.25


class _Edit(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
    )
    by: Text
    at: Text


class Mark(_Edit):
    """Places one mark of the beat at `beat_s` or, without `time_s`, deletes it."""

    action: Literal["mark"]
    lead: Text
    beat_s: Seconds
    mark: MarkName
    time_s: Seconds | None

    @model_validator(mode="after")
    def _lies_near_its_beat(self) -> Self:
        if self.time_s is not None and abs(self.time_s - self.beat_s) > _FARTHEST_MARK_S:
            raise ValueError(f"a mark must lie within {_FARTHEST_MARK_S:g} s of its beat")
        return self


class Beat(_Edit):
    """Labels the beat at `time_s`, adding it if need be; without `label`, deletes it."""

    action: Literal["beat"]
    time_s: Seconds
    label: Literal["N", "S", "V", "F", "Q"] | None


class Episode(_Edit):
    """Removes the episodes of its kind that overlap `old_s`, and adds `new_s`."""

    action: Literal["episode"]
    kind: Literal["af", "afl", "svt", "vt", "vf", "unreadable"]
    old_s: Span | None = None
    new_s: Span | None = None

    @model_validator(mode="after")
    def _spans_are_in_order(self) -> Self:
        spans = [span for span in (self.old_s, self.new_s) if span]
        if not spans or any(start >= end for start, end in spans):
            raise ValueError("an episode must end after it begins")
        return self


class ExcludeLead(_Edit):
    action: Literal["exclude_lead"]
    lead: Text
    reason: Text


class ExcludeWindow(_Edit):
    """Excludes the windows that lie mostly within the span, or that hold most of it."""

    action: Literal["exclude_window"]
    study: Text | None = None
    start_s: Seconds
    end_s: Seconds
    reason: Text

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.start_s >= self.end_s:
            raise ValueError("a window must end after it begins")
        return self

    def covers(self, study: str, start_s: float, end_s: float) -> bool:
        shared_s = min(end_s, self.end_s) - max(start_s, self.start_s)
        return self.study in (None, study) and 2 * shared_s > min(
            end_s - start_s, self.end_s - self.start_s
        )


class AverageLimits(_Edit):
    """Places the limits of a window's average P wave, in ms from the average beat's mark.

    With both limits null, the window goes back to its automatic limits.
    """

    action: Literal["average_limits"]
    study: Text | None = None
    start_s: Seconds
    end_s: Seconds
    p_onset_ms: float | None
    p_offset_ms: float | None

    @model_validator(mode="after")
    def _is_plausible(self) -> Self:
        if self.start_s >= self.end_s:
            raise ValueError("a window must end after it begins")
        if self.p_onset_ms is None and self.p_offset_ms is None:
            return self
        if self.p_onset_ms is None or self.p_offset_ms is None:
            raise ValueError("give both limits of the P wave, or make both null")
        if not EARLIEST_P_MS <= self.p_onset_ms < self.p_offset_ms < 0:
            raise ValueError(
                "the P wave must end after it begins, and lie before the beat's mark, "
                f"between {EARLIEST_P_MS} and 0 ms"
            )
        if not SHORTEST_P_MS <= round(self.p_offset_ms - self.p_onset_ms, 6) <= LONGEST_P_MS:
            raise ValueError(f"a P wave must last from {SHORTEST_P_MS} to {LONGEST_P_MS} ms")
        return self

    @property
    def limits_ms(self) -> tuple[float, float] | None:
        if self.p_onset_ms is None or self.p_offset_ms is None:
            return None
        return self.p_onset_ms, self.p_offset_ms

    def applies_to(self, study: str, start_s: float, end_s: float) -> bool:
        slack_s = min(_SAME_WINDOW_S, _SAME_WINDOW_SHARE * (self.end_s - self.start_s))
        moved_s = max(abs(start_s - self.start_s), abs(end_s - self.end_s))
        return self.study in (None, study) and moved_s <= slack_s


class Delineator(_Edit):
    """Marks this record with its own delineator and parameters."""

    action: Literal["delineator"]
    name: DelineatorName
    parameters: dict[str, float] = {}

    @model_validator(mode="after")
    def _parameters_suit_it(self) -> Self:
        checked_parameters(self.name, self.parameters)
        return self


class Status(_Edit):
    """Places the record in the queue. It changes no result."""

    action: Literal["status"]
    status: Literal["flagged", "checked", "open"]
    note: Annotated[str, Field(max_length=2000)] = ""


Edit = Annotated[
    Mark | Beat | Episode | ExcludeLead | ExcludeWindow | AverageLimits | Delineator | Status,
    Field(discriminator="action"),
]
EDITS = TypeAdapter(list[Edit])
Kind = TypeVar("Kind", bound=_Edit)


def of_kind(edits: Iterable[Edit], kind: type[Kind]) -> list[Kind]:
    return [edit for edit in edits if isinstance(edit, kind)]


def average_limits_ms(
    edits: Iterable[Edit], study: str, start_s: float, end_s: float
) -> tuple[float, float] | None:
    """Return the P onset and offset that a reviewer gave this window, if any. The last edit stands."""
    own = [edit for edit in of_kind(edits, AverageLimits) if edit.applies_to(study, start_s, end_s)]
    return own[-1].limits_ms if own else None


def in_words(edit: Edit) -> str:
    match edit:
        case Mark():
            wave, _, part = edit.mark.partition("_")
            place = "deleted" if edit.time_s is None else f"at {edit.time_s:.3f} s"
            return (
                f"{wave.upper()} {part} in {edit.lead} {place}, of the beat at {edit.beat_s:.2f} s"
            )
        case Beat():
            return f"Beat at {edit.time_s:.2f} s {f'labelled {edit.label}' if edit.label else 'deleted'}"
        case Episode():
            old, new = (
                span and f"{span[0]:.1f} to {span[1]:.1f} s" for span in (edit.old_s, edit.new_s)
            )
            change = f"added at {new}" if new else f"at {old} deleted"
            if old and new:
                change = f"at {old} moved to {new}"
            return f"{KIND_NAMES[edit.kind]} episode {change}"
        case ExcludeLead():
            return f"{edit.lead} excluded: {edit.reason}"
        case ExcludeWindow():
            study = edit.study or "every study"
            return f"{edit.start_s:.1f} to {edit.end_s:.1f} s excluded from {study}: {edit.reason}"
        case AverageLimits():
            place = "back at its automatic limits"
            if limits_ms := edit.limits_ms:
                place = f"from {limits_ms[0]:.1f} to {limits_ms[1]:.1f} ms"
            return (
                f"Average P wave of {edit.start_s:.1f} to {edit.end_s:.1f} s "
                f"in {edit.study or 'every study'} {place}"
            )
        case Delineator():
            values = ", ".join(f"{name} = {value:g}" for name, value in edit.parameters.items())
            return f"Marked by the {edit.name} delineator{values and f', with {values}'}"
        case Status():
            return f"{edit.status.capitalize()}{edit.note and f': {edit.note}'}"
