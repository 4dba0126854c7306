"""The parts of a study's chapter in the report. All text is plain, never markup."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FINDINGS = "Findings"
"""The `section` of a figure that stands beside the findings, before all others."""


@dataclass(frozen=True)
class Table:
    name: str
    """Of its CSV file."""
    title: str
    cells: pd.DataFrame
    caption: str = ""
    emphasis: Sequence[tuple[int, str]] = ()
    """Row numbers and columns of the cells to set in bold."""
    folded: bool = False


@dataclass(frozen=True)
class Picture:
    """A figure within a quality page."""

    figure: "Figure"
    caption: str


@dataclass(frozen=True)
class Section:
    heading: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    """The figures whose `section` is this heading come before them."""


@dataclass(frozen=True)
class Account:
    """What a study kind says about its own results."""

    title: str
    findings: Sequence[str]
    """The first is the headline."""
    sections: Sequence[Section]
    methods: Sequence[str]
    """Paragraphs, in which [@key] cites `cohort.report.bibliography`."""
    cautions: Sequence[str] = ()
    window_order: Sequence[str] = ()


def as_json(part: Account | Table) -> dict[str, Any]:
    return asdict(part, dict_factory=lambda items: {key: _plain(value) for key, value in items})


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        cells = value.to_numpy(object)
        rows = np.where(pd.isna(cells), "", cells).tolist()
        return {"columns": list(value.columns), "rows": [[*map(str, row)] for row in rows]}
    return value
