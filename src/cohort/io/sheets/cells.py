"""A CSV, TSV or xlsx sheet as rows of text, however it was saved."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from cohort.errors import InputError, blaming, warn
from cohort.io.sheets.text import decode, read_bytes, tidy

_MAX_MEGABYTES = 64
_MAX_UNPACKED_MEGABYTES, _MAX_COLUMNS, _MAX_CELLS = 512, 16_384, 20_000_000
_MAX_LINES_ABOVE_HEADER = 50
_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]


@dataclass(frozen=True)
class Sheet:
    path: Path
    columns: list[str]
    rows: list[Row]
    decimal_commas: bool
    """Whether `1,250` can only be a decimal, as in a sheet separated by semicolons."""

    def place(self, row: Row) -> str:
        return f"{self.path}, line {row.line}"


def column_key(name: str) -> str:
    """Return the spelling under which column names are compared."""
    return re.sub(r"[\s_()\[\]-]+", "_", tidy(name).casefold().rstrip(")]"))


def read_sheet(
    path: Path,
    *,
    required: Collection[str],
    optional: Collection[str] = (),
    aliases: Mapping[str, str] | None = None,
) -> Sheet:
    """Read the rows under the first line that names the `required` columns.

    Known columns match in any letter case; others keep their spelling.
    """
    content = read_bytes(path, max_megabytes=_MAX_MEGABYTES)
    delimiter, other_names = "", aliases or {}
    wanted = {*required, *other_names}

    def renamed(cells: list[str]) -> list[str]:
        keys = [*map(column_key, cells)]
        return [
            other_names[k] if other_names.get(k, k) not in keys else c
            for k, c in zip(keys, cells, strict=True)
        ]

    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: is an old or a password-protected workbook. Save it as xlsx or CSV."
        )
    if content.startswith(b"PK\x03\x04"):
        lines = _workbook_lines(content, path, wanted)
    else:
        text = decode(content, path)
        delimiter = _likeliest_delimiter(text, path, wanted)
        lines = list(_text_lines(text, delimiter, path))
    lines = [(number, cells) for number, cells in lines if any(cells)]
    if max((len(cells) for _, cells in lines), default=0) > _MAX_COLUMNS:
        raise InputError(f"{path}: has over {_MAX_COLUMNS} columns. Is it the right file?")
    top = [(number, renamed(cells)) for number, cells in lines[:_MAX_LINES_ABOVE_HEADER]]
    at = _header_index(top, path, required)
    header_line, header = lines[at]
    known = {*required, *optional}
    columns = [column_key(name) if column_key(name) in known else name for name in renamed(header)]

    for name in set(columns) - known:
        for meant in get_close_matches(column_key(name), known - set(columns), n=1, cutoff=0.85):
            warn(f"{path}: the column '{name}' has no special meaning. Did you mean '{meant}'?")

    keys = [column_key(name) for name in columns if name]
    faults = [
        f"{path}, line {header_line}: the column '{key}' appears twice. Rename or remove one."
        for key, count in sorted(Counter(keys).items())
        if count > 1
    ]
    rows = []
    for number, cells in lines[at + 1 :]:
        if cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if any(cells[len(columns) :]):
            faults.append(
                f"{path}, line {number}: has more cells than the header. "
                "Put quotes round any cell that holds the separator."
            )
        padded = cells + [""] * len(columns)
        rows.append(Row(number, {n: c for n, c in zip(columns, padded, strict=False) if n}))
    if faults:
        raise InputError(*faults)
    return Sheet(path, [name for name in columns if name], rows, delimiter == ";")


def _text_lines(
    text: str, delimiter: str, path: Path, *, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    first_line = 1
    try:
        for cells in reader:
            # A stray quote swallows the rows below it, which would vanish without a word.
            if strict and reader.line_num > first_line:
                spanned = text.split("\n")[first_line - 1 : reader.line_num]
                list(csv.reader(spanned, delimiter=delimiter, skipinitialspace=True, strict=True))
            yield first_line, [tidy(cell) for cell in cells]
            first_line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{path}, line {first_line}: a quoted cell is not closed properly ({error})."
            ) from None


def _most_named(rows: Iterable[Iterable[object]], wanted: set[str]) -> int:
    """Count the wanted names in the row that is likeliest to be the header."""
    return max((len({column_key(str(cell)) for cell in row} & wanted) for row in rows), default=0)


def _likeliest_delimiter(text: str, path: Path, wanted: set[str]) -> str:
    top = "\n".join(text.split("\n", _MAX_LINES_ABOVE_HEADER)[:_MAX_LINES_ABOVE_HEADER])

    def n_named(mark: str) -> int:
        return _most_named((row for _, row in _text_lines(top, mark, path, strict=False)), wanted)

    return max(_DELIMITERS, key=n_named)


def _workbook_lines(content: bytes, path: Path, wanted: set[str]) -> list[tuple[int, list[str]]]:
    """Read the worksheet whose top names most of the `wanted` columns."""
    import openpyxl

    def n_named(sheet: Any) -> int:
        sheet.reset_dimensions()  # some writers state them wrongly
        top = sheet.iter_rows(max_row=_MAX_LINES_ABOVE_HEADER, values_only=True)
        return _most_named(top, wanted)

    with blaming(path, "is not an xlsx workbook; save it as CSV"):
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > _MAX_UNPACKED_MEGABYTES * 2**20:
            raise ValueError(f"it unpacks to over {_MAX_UNPACKED_MEGABYTES} MB")
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        lines, n_cells = [], 0
        sheet = max(workbook.worksheets, key=n_named)
        for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
            if (n_cells := n_cells + max(len(cells), 4)) > _MAX_CELLS:
                raise ValueError(f"it has over {_MAX_CELLS} cells")
            lines.append((number, [*map(_cell_text, cells)]))
        return lines


def _cell_text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if cell is None else tidy(f"{cell:.15g}" if isinstance(cell, float) else str(cell))


def _header_index(lines: list[tuple[int, list[str]]], path: Path, required: Collection[str]) -> int:
    if not lines:
        raise InputError(f"{path}: is empty. It needs the columns {', '.join(required)}.")
    keys = [{*map(column_key, cells)} for _, cells in lines]
    missing = [[name for name in required if name not in own] for own in keys]
    best = min(range(len(missing)), key=lambda index: len(missing[index]))
    if missing[best]:
        number, cells = lines[best]
        raise InputError(
            f"{path}, line {number}: no column named {' or '.join(map(repr, missing[best]))}. "
            f"The header has: {', '.join(cells)[:200]}."
        )
    return best
