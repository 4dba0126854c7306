"""What passes between the workflow and a study kind.

A kind's folder has these modules. Each function's last argument is its stage's settings.

==========  ===================================================================================
settings    `Settings`, a `StudySettings`
windows     `select(record: Annotations)` yields each candidate as a `Window` or an `Exclusion`
measure     `measure(stretch: Stretch)` returns a `Measurement` or raises `Unmeasurable`;
            `COLUMNS` maps each column of its rows to a dtype
aggregate   `complete(features, records, exclusions)` returns an `Aggregate`; `COLUMNS` again
contrasts   `design(features, records)` returns a `Design`
figures     `draw(results: Results, examples: Examples)` yields each `Plot`
quality     `strips(details)` returns the `Strip`s that show how one window was measured
chapter     `write(results: Results)` returns an `Account`
==========  ===================================================================================
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from cohort.config.rows import Window
from cohort.studies.selection import Exclusion

if TYPE_CHECKING:
    from cohort.io.recording import Recording

WINDOW_COLUMNS = {
    **dict.fromkeys(("record", "window", "episode"), "str"),
    **{"start_s": "float64", "end_s": "float64", "origin": "str"},
}
Details = dict[str, Any]
"""Arrays that figures and quality pages are drawn from."""


@dataclass(frozen=True)
class Annotations:
    record: str
    duration_s: float
    """Infinite where the header gives none."""
    beats: pd.DataFrame
    episodes: pd.DataFrame
    rhythms: pd.DataFrame


@dataclass(frozen=True)
class Stretch:
    """A window, and the record that it lies in."""

    window: Window
    recording: "Recording"
    annotations: Annotations
    reference: "Stretch | None" = None
    """The window of the same episode that `StudySettings.reference_window` names."""


class Measurement(NamedTuple):
    rows: list[dict[str, Any]]
    details: Details


@dataclass(frozen=True)
class Aggregate:
    features: pd.DataFrame
    records: pd.DataFrame
    excluded: list[Exclusion] = field(default_factory=list)


def window_of(row: Any) -> Window:
    """Return the window that a row of the features or windows table stands for."""
    return Window(
        row.record, float(row.start_s), float(row.end_s), row.window, row.episode, row.origin
    )
