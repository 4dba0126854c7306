"""The columns of a text file that may hold beats. Unlike a signal's, its rows are often ragged."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.io.readers import text_layout

_ROWS_COMPARED, _ROWS_ALIKE = 5, 3
_LONG_ROW = 30
_DAY_S = 86_400
_UNIT_CELL = re.compile(r"[(\[]\w+[)\]]|m?s|")


@dataclass(frozen=True, eq=False)
class TextColumn:
    heading: str
    cells: pd.Series
    """By line number."""
    values: Floats
    """NaN where a cell is no number. A clock's are seconds."""
    is_clock: bool

    @property
    def is_numeric(self) -> bool:
        return 2 * np.isfinite(self.values).sum() > (~self.cells.isin(text_layout.BLANKS)).sum()


def text_columns(path: Path, lines: list[str]) -> list[TextColumn]:
    """Return no column if no rows of numbers are found."""
    separator = text_layout.find_separator(path, lines)
    rows = {
        number: _cells(line, separator)
        for number, line in enumerate(lines, start=1)
        if text_layout.has_content(line)
    }
    if len(rows) == 1 and len(only := next(iter(rows.values()))) > _LONG_ROW:
        rows = {number: [cell] for number, cell in enumerate(only, start=1)}
    numbers = list(rows)
    first = _first_row([*rows.values()][:400])
    if first is None:
        return []
    body = {n: rows[n] for n in numbers[first:] if not _is_comment(rows[n])}
    while len(body) > 1 and not any(_shape(body[next(reversed(body))])):
        body.popitem()  # a closing remark
    width = Counter(map(len, body.values())).most_common(1)[0][0]
    headings = _headings([lines[n - 1] for n in numbers[:first]], separator, width)
    by_column = zip_longest(*body.values(), fillvalue="")
    return [
        _column(
            headings[index] if index < len(headings) else "", pd.Series(cells, list(body), "str")
        )
        for index, cells in enumerate(by_column)
    ]


def _cells(line: str, separator: str) -> list[str]:
    # rdann puts the date after the time, and a tab before a remark.
    line = re.sub(r"^\s*(\[[\d:.]+) [\d/]+\]", r"\1]", line)
    if separator == text_layout.SPACES:
        return [cell.strip('"') or cell for cell in line.split()]
    return text_layout.cells_of(line, separator)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%")) and cells[0] not in text_layout.BLANKS


def _shape(cells: list[str]) -> tuple[bool, ...]:
    return tuple(bool(text_layout.VALUE.fullmatch(cell)) for cell in [*cells, ""][:2])


def _first_row(rows: list[list[str]]) -> int | None:
    """That is the first of several that begin as most rows do: a title may hold a number too."""
    shapes = [*map(_shape, rows)]
    usual = max(Counter(filter(any, shapes)), key=shapes.count, default=None)
    for index, cells in enumerate(rows):
        if shapes[index] != usual or _is_comment(cells) or cells[:2] == ["0", "1"]:
            continue
        if shapes[index : index + _ROWS_COMPARED].count(usual) >= _ROWS_ALIKE:
            # A row with a faulty cell may lie between the headings and this one.
            if index < 2 or any(shapes[index - 2]) or len(rows[index - 2]) != len(cells):
                return index
            return (
                index - 1 if any(shapes[index - 1]) or set(rows[index - 1]) & set(cells) else index
            )
    return None


def _headings(lines: list[str], separator: str, width: int) -> list[str]:
    """The last line above the numbers or, if that has only units, the last two."""
    rows = []
    for line in lines[-2:]:
        line = line.lstrip("#% ").replace("Sample #", "Sample")
        if width == 1:
            rows.append([line.strip('",; \t')])
        else:
            rows.append(_cells(re.sub(r"(?<=\w) +(?=[(\[])", "", line), separator))
    if len(rows) == 2 and all(_UNIT_CELL.fullmatch(cell) for cell in rows[1]):
        rows = [[f"{name} {unit}" for name, unit in zip_longest(*rows, fillvalue="")]]
    # One more may stand over a column of rare remarks.
    return rows[-1] if rows and len(rows[-1]) - width in (0, 1) else []


def _column(heading: str, cells: pd.Series) -> TextColumn:
    texts = cells.str.replace(",", ".")
    if not re.fullmatch(text_layout.CLOCK, cells.iloc[0]):
        values = pd.to_numeric(texts, errors="coerce").to_numpy(float)
        return TextColumn(heading, cells, np.where(np.isfinite(values), values, np.nan), False)
    parts = texts.str.extract(r"(?:(\d+):)?(\d+):(\d\d(?:\.\d+)?)").astype(float).fillna({0: 0})
    times_s = parts.to_numpy() @ [3600, 60, 1]
    times_s += _DAY_S * np.cumsum(np.diff(times_s, prepend=times_s[0]) < -_DAY_S / 2)
    is_time_of_day = not re.fullmatch(r"(0+:)?\d+:[\d.]+", texts.iloc[0])
    return TextColumn(heading, cells, times_s - is_time_of_day * times_s[0], True)
