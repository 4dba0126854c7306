"""A CSV, TSV or xlsx sheet as rows of text, however it was saved."""

import csv
import io
import re
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from cohort.errors import InputError, warn
from cohort.io.text import decode, read_bytes, tidy

_MAX_MEGABYTES = 64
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
    return re.sub(r"[\s_-]+", "_", tidy(name).casefold())


def read_sheet(path: Path, *, required: Collection[str], optional: Collection[str] = ()) -> Sheet:
    """Read the rows under the first line that names the `required` columns.

    Known columns match in any letter case; others keep their spelling.
    """
    content = read_bytes(path, max_megabytes=_MAX_MEGABYTES)
    delimiter = ""
    if content.startswith(b"PK\x03\x04"):
        lines = _workbook_lines(content, path)
    else:
        text = decode(content, path)
        delimiter = max(_DELIMITERS, key=lambda mark: _named(text, mark, path, required))
        lines = list(_text_lines(text, delimiter, path))
    lines = [(number, cells) for number, cells in lines if any(cells)]
    at = _header_index(lines, path, required)
    header_line, header = lines[at]
    known = {*required, *optional}
    columns = [column_key(name) if column_key(name) in known else name for name in header]

    for name in set(columns) - known:
        for meant in get_close_matches(column_key(name), known - set(columns), n=1, cutoff=0.85):
            warn(f"{path}: the column '{name}' has no special meaning. Did you mean '{meant}'?")

    keys = [column_key(name) for name in columns if name]
    faults = [
        f"{path}, line {header_line}: the column '{key}' appears twice. Rename or remove one."
        for key in sorted({key for key in keys if keys.count(key) > 1})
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


def _named(text: str, delimiter: str, path: Path, required: Collection[str]) -> int:
    """Count the required names on the likeliest header line, when split at `delimiter`."""
    top = "\n".join(text.split("\n", _MAX_LINES_ABOVE_HEADER)[:_MAX_LINES_ABOVE_HEADER])
    lines = _text_lines(top, delimiter, path, strict=False)
    return max((len({*map(column_key, cells)} & {*required}) for _, cells in lines), default=0)


def _workbook_lines(content: bytes, path: Path) -> list[tuple[int, list[str]]]:
    import openpyxl

    try:
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        first = workbook.worksheets[0]
        first.reset_dimensions()  # some writers state them wrongly
        return [
            (number, ["" if cell is None else tidy(str(cell)) for cell in cells])
            for number, cells in enumerate(first.iter_rows(values_only=True), start=1)
        ]
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError) as error:
        raise InputError(f"{path}: is not an xlsx workbook ({error}). Save it as CSV.") from None


def _header_index(lines: list[tuple[int, list[str]]], path: Path, required: Collection[str]) -> int:
    if not lines:
        raise InputError(f"{path}: is empty. It needs the columns {', '.join(required)}.")
    missing = [
        [name for name in required if name not in {*map(column_key, cells)}]
        for _, cells in lines[:_MAX_LINES_ABOVE_HEADER]
    ]
    best = min(range(len(missing)), key=lambda index: len(missing[index]))
    if missing[best]:
        number, cells = lines[best]
        raise InputError(
            f"{path}, line {number}: no column named {' or '.join(map(repr, missing[best]))}. "
            f"The header has: {', '.join(cells)[:200]}."
        )
    return best
