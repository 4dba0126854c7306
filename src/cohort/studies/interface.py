"""What passes between the workflow and a study kind.

A kind's folder has these modules. Each function's last argument is its stage's settings.
Without `windows` each record is one window, and without `aggregate` the rows stay as measured.

==========  ===================================================================================
settings    `Settings`, a `StudySettings`
features    `FEATURES`, with the label and unit of each feature that is tested
windows     `select(record: Annotations)` yields each candidate as a `Window` or an `Exclusion`;
            an optional `steps(windows)` yields further windows between those of a record
measure     `measure(stretch: Stretch)` returns a `Measurement` or raises `Unmeasurable`
aggregate   `complete(collected: Collected)` returns an `Aggregate`; an optional
            `derive(features, details)`, without settings, returns further tables by name
contrasts   `design(features, records)` returns a `Design`, and `models(features, records)`
            a `ModelDesign`
figures     `draw(results: Results, examples: Examples)` yields each `Plot`
quality     `show(details)` yields each `Strip`, `Table` and `Picture` of one window; an
            optional `needs_page(details)` says whether a measured window is worth a page
chapter     `write(results: Results)` returns an `Account`
==========  ===================================================================================
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import pandas as pd

from cohort.config.rows import Window
from cohort.corrections.edits import Edit, ExcludeLead, of_kind
from cohort.errors import Unmeasurable
from cohort.io.readers.channels import match_channels

if TYPE_CHECKING:
    from cohort.io.recording import Recording

WINDOW_COLUMNS = {
    **dict.fromkeys(("record", "window", "episode"), "str"),
    **{"start_s": "float64", "end_s": "float64", "origin": "str"},
}
STEP = "step"
"""The `origin` of a window that fills the time between a study's own. It stays out of the main
tables and the quality pages, and a user's own code is not run on it."""
IN_REVIEW = "Excluded in review"
Details = dict[str, Any]
"""Arrays that figures and quality pages are drawn from."""


@dataclass(frozen=True)
class Exclusion:
    """A window that gives no features or, without `window`, a record that gives no window."""

    record: str
    cause: str
    reason: str
    window: str | None = None
    episode: str | None = None
    start_s: float | None = None
    end_s: float | None = None
    origin: str | None = None

    @classmethod
    def of(cls, what: Window | str, why: Unmeasurable) -> Self:
        place = asdict(what) if isinstance(what, Window) else {"record": what}
        return cls(cause=why.cause, reason=str(why), **place)


@dataclass(frozen=True)
class Selection:
    """The outcome of choosing windows: those to measure, and those refused."""

    windows: list[Window]
    refused: list[Exclusion]

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        return cls(
            [Window(**row) for row in content["windows"]],
            [Exclusion(**row) for row in content["refused"]],
        )


@dataclass(frozen=True)
class Annotations:
    record: str
    duration_s: float
    """Infinite where the header gives none."""
    beats: pd.DataFrame
    episodes: pd.DataFrame
    """Supplied where there are rhythm labels, and otherwise `detected`."""
    rhythms: pd.DataFrame
    """The supplied rhythm labels."""
    detected: pd.DataFrame
    reference_beats: pd.DataFrame
    """For scoring only, like `reference_rhythms`."""
    reference_rhythms: pd.DataFrame
    reference_waves: pd.DataFrame
    waves: pd.DataFrame
    delineator: str | None = None
    """What made `waves`."""
    corrections: Sequence[Edit] = ()
    """The tables already have these applied."""
    has_signal: bool = True
    """False for a record that has only its beats."""
    has_beat_labels: bool = True
    """False where every beat is N only because nobody has classified them."""

    @property
    def excluded_leads(self) -> dict[str, str]:
        """With the reviewer's reasons. A study of surface ECGs is not given these leads at all."""
        return {edit.lead: edit.reason for edit in of_kind(self.corrections, ExcludeLead)}


@dataclass(frozen=True)
class Stretch:
    """A window, and the record that it lies in."""

    window: Window
    recording: "Recording"
    annotations: Annotations
    reference: "Stretch | None" = None
    """The window of the same episode that `StudySettings.reference_window` names."""
    activations_s: Mapping[str, list[float]] = field(default_factory=dict)
    """Supplied activation times, by bipole."""
    episode: Sequence["Stretch"] = ()
    """The study's own windows of this episode, if `StudySettings.reads_whole_episode`."""
    study: str = ""

    @cached_property
    def beats(self) -> pd.DataFrame:
        """Those in the window, with their index in the record's table."""
        beats = self.annotations.beats
        return beats[slice(*beats["time_s"].searchsorted([self.window.start_s, self.window.end_s]))]


class Measurement(NamedTuple):
    rows: list[dict[str, Any]]
    details: Details
    tables: Mapping[str, list[dict[str, Any]]] = MappingProxyType({})
    """Rows for the tables that `Settings.tables` names."""
    files: Mapping[str, pd.DataFrame] = MappingProxyType({})
    """Tables too long to join, which are kept as one file for each window."""


@dataclass(frozen=True)
class Collected:
    """A study's measurements, joined with its sheets."""

    features: pd.DataFrame
    records: pd.DataFrame
    exclusions: pd.DataFrame
    covariates: Mapping[str, Mapping[str, Any]]
    """By record."""
    sheets: Mapping[str, Any]
    """From `StudySettings.read_sheets`."""


@dataclass(frozen=True)
class Aggregate:
    features: pd.DataFrame
    records: pd.DataFrame
    excluded: list[Exclusion] = field(default_factory=list)
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Further tables, which are written as they are."""


def chosen_lead(recording: "Recording", channel: str | None) -> int:
    """Return the place among the leads of the one that a `channel` setting names."""
    try:
        return match_channels(recording.leads, [channel])[0] if channel else 0
    except ValueError as error:
        raise Unmeasurable("Lead missing", str(error).removesuffix(".")) from None


def window_of(row: Any) -> Window:
    """Return the window that a row of the features or windows table stands for."""
    return Window(
        row.record, float(row.start_s), float(row.end_s), row.window, row.episode, row.origin
    )
