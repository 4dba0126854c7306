"""The records sheet: one row per recording."""

import re
from collections import defaultdict
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from cohort.config.rows import RecordRow, RecordSource
from cohort.errors import InputError, warn
from cohort.io.readers.channels import millivolts_per
from cohort.io.readers.formats import find_format
from cohort.io.sheets.cells import Row, Sheet, read_sheet
from cohort.io.sheets.dates import day_order, parse_date
from cohort.io.sheets.numbers import parse_number
from cohort.io.sheets.text import tidy

_REQUIRED = ("path", "subject")
_TEXT_COVARIATES = ("visit", "site", "date")
_BLANK_SIGNS = {"", "-", "--", "?", "."}
_BLANK_WORDS = {"na", "n/a", "#n/a", "nan", "null", "n.a.", "n.d.", "unknown", "missing"}
_BLANKS = _BLANK_SIGNS | _BLANK_WORDS
_FILES, _NUMBERS = ("annotations", "reference", "activations"), ("fs_hz", "counts_per_mv")
# A subject or group called NA is a name; in these columns it can only be a blank.
_BLANKABLE = (*_FILES, *_NUMBERS, "units", "channels")
_READING = ("record", *_BLANKABLE)


def read_records(path: Path, folder: Path, faults: list[str]) -> list[RecordRow]:
    """Return the rows, sorted by record, and add to `faults` whatever is wrong with them."""
    sheet = read_sheet(path, required=_REQUIRED, optional=(*_READING, "group", *_TEXT_COVARIATES))
    if not sheet.rows:
        raise InputError(f"{path}: lists no recording. Add a row for each, under the header.")
    names = [name for name in sheet.columns if name not in (*_REQUIRED, *_READING, "group")]
    covariates = {name: _covariate(sheet, name) for name in sorted(names)}
    if "date" in covariates:
        covariates["date"] = _dates(sheet, faults)
    records: dict[str, RecordRow] = {}
    for index, row in enumerate(sheet.rows):
        place = sheet.place(row)
        if empty := [name for name in _REQUIRED if not row.cells[name]]:
            faults.append(f"{place}: {' and '.join(empty)} must be filled in.")
        if not row.cells["path"]:
            continue
        source = _source(sheet, row, folder, faults)
        if earlier := records.get(source.record.casefold()):
            faults.append(
                f"{place}: the record '{source.record}' is already at {earlier.place}. "
                "Remove one row, or give each its own name in a 'record' column."
            )
            continue
        records[source.record.casefold()] = RecordRow(
            source,
            subject=row.cells["subject"],
            group=row.cells.get("group") or None,
            covariates={name: values[index] for name, values in covariates.items()},
            cells={**row.cells, "record": source.record},
            place=place,
        )
    for column in ("subject", "group"):
        faults += spelling_faults(sheet, column)
    return sorted(records.values(), key=lambda row: row.record)


def spelling_faults(sheet: Sheet, column: str) -> list[str]:
    """Find values that differ only in letter case: one thing or two, we cannot tell."""
    spellings: dict[str, dict[str, int]] = defaultdict(dict)
    for row in sheet.rows:
        value = row.cells.get(column, "")
        spellings[value.casefold()].setdefault(value, row.line)
    return [
        f"{sheet.path}: {column} is spelled "
        + " and ".join(f"'{value}' (line {line})" for value, line in lines.items())
        + ". Use one spelling, or clearly different names."
        for lines in spellings.values()
        if len(lines) > 1
    ]


def local_path(text: str) -> str:
    """Accept Windows separators and `~`."""
    path = Path(text.replace("\\", "/"))
    return str(path.expanduser() if path.parts[:1] == ("~",) else path)


def _source(sheet: Sheet, row: Row, folder: Path, faults: list[str]) -> RecordSource:
    cells = {name: row.cells.get(name, "") for name in _BLANKABLE}
    cells = {name: "" if cell.lower() in _BLANKS else cell for name, cell in cells.items()}
    numbers: dict[str, float] = {}
    for name in filter(cells.get, _NUMBERS):
        try:
            if (number := parse_number(cells[name], decimal_commas=sheet.decimal_commas)) <= 0:
                raise ValueError("must be above 0")
            numbers[name] = number
        except ValueError as error:
            faults.append(f"{sheet.place(row)}: {name} {error}.")
    if cells["units"] and millivolts_per(cells["units"]) is None:
        faults.append(f"{sheet.place(row)}: units must be V, mV or uV, not '{cells['units']}'.")
        cells["units"] = ""
    path = _as_on_disk(folder, local_path(row.cells["path"]))
    return RecordSource(
        record=row.cells.get("record") or _stem(folder / path),
        path=path,
        annotations=[local_path(name) for name in _split(cells["annotations"])],
        reference=[local_path(name) for name in _split(cells["reference"])],
        activations=local_path(cells["activations"]) if cells["activations"] else None,
        fs_hz=numbers.get("fs_hz"),
        counts_per_mv=numbers.get("counts_per_mv"),
        units=cells["units"] or None,
        channels=_split(cells["channels"]),
    )


def _as_on_disk(folder: Path, path: str) -> str:
    """A sheet from Windows or macOS may differ from the disk in letter case, or in how accents are coded."""
    with suppress(OSError, ValueError):
        if (folder / path).exists() or (folder / f"{path}.hea").exists():
            return path
        found = Path()
        for part in Path(path).parts:
            if not (folder / found / part).exists():
                names = _listing((folder / found).absolute(), (folder / found).stat().st_mtime_ns)
                (part,) = names.get(plain := tidy(part).casefold()) or names.get(f"{plain}.hea", [])
            found /= part
        return str(found)
    return path


@lru_cache(maxsize=16)
def _listing(folder: Path, modified_ns: int) -> dict[str, list[str]]:
    """The folder's names by their plain spelling. Its date is part of the cache's key."""
    names = defaultdict(list)
    for entry in folder.iterdir():
        names[tidy(entry.name).casefold()].append(entry.name)
    return dict(names)


def _stem(path: Path) -> str:
    try:
        return find_format(path)[1].stem
    except InputError:
        return path.stem  # the check of the recordings reports it


def _split(cell: str) -> list[str]:
    return [part.strip() for part in re.split("[;,|]", cell) if part.strip()]


def _dates(sheet: Sheet, faults: list[str]) -> list[str | float | None]:
    """One fault stands for the rest, which nearly always have the same cause."""
    order = day_order(row.cells["date"] for row in sheet.rows)
    dates: list[str | float | None] = []
    for row in sheet.rows:
        try:
            blank = row.cells["date"].lower() in _BLANKS
            dates.append(None if blank else parse_date(row.cells["date"], order))
        except ValueError as error:
            faults.append(f"{sheet.place(row)}: date {error}.")
            return [row.cells["date"] for row in sheet.rows]
    return dates


def _covariate(sheet: Sheet, name: str) -> list[str | float | None]:
    """A column is numeric if all its cells are, and none is a code such as `007`."""
    cells = [row.cells[name] for row in sheet.rows]
    # A site may be called NA, an unknown cause is a category, and beside a plus a minus is a finding.
    answers = {"unknown", "-"} if any(cell.startswith("+") for cell in cells) else {"unknown"}
    blanks = {""} if name == "site" else _BLANKS - answers
    texts: list[str | float | None] = [None if cell.lower() in blanks else cell for cell in cells]
    if name in _TEXT_COVARIATES or any(re.match(r"0\d|\d{16}", cell) for cell in cells):
        return texts
    numbers: list[str | float | None] = []
    complaints = []
    for row, cell in zip(sheet.rows, cells, strict=True):
        if cell.lower() in _BLANKS:
            numbers.append(None)
            continue
        try:
            numbers.append(parse_number(cell, decimal_commas=sheet.decimal_commas))
        except ValueError as error:
            complaints.append(f"{sheet.place(row)}: {name} is taken as text, since {error}.")
    if 0 < len(complaints) < len(numbers) - numbers.count(None):
        warn(complaints[0])
    return texts if complaints else numbers
