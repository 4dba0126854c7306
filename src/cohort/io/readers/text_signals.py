"""Signals in CSV or plain text: a column for each lead, under any title and headings."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.errors import InputError
from cohort.io.readers import text_layout
from cohort.io.readers.beat_text import open_beats
from cohort.io.readers.columns import named_column, source_from_columns
from cohort.io.readers.source import SignalSource
from cohort.io.sheets.text import decode, read_bytes

_MAX_MEGABYTES, _MAX_LEADS, _MAX_LONG_LEADS = 2048, 512, 32
_MISSING_CODES = (-32768, -9999)
_LEAD_COLUMN = re.compile(r"(lead|channel)(.?(name|id|no|number))?", re.I)


def open_text(path: Path, fs_hz: float | None) -> SignalSource:
    text = decode(read_bytes(path, max_megabytes=_MAX_MEGABYTES), path)
    text = text.replace("\u2212", "-").replace("\xa0", " ").replace("'", '"')
    lines = text.rstrip("\n \x1a").split("\n")
    if beats := open_beats(path, lines, fs_hz):
        return beats
    separator = text_layout.find_separator(path, lines)
    first = text_layout.first_line_of_numbers(path, lines, separator)
    width = len(text_layout.cells_of(lines[first], separator))
    title = "\n".join(lines[:first])
    if width > _MAX_LEADS:
        if len(lines) - first > _MAX_LEADS:
            raise InputError(
                f"{path}: has over {_MAX_LEADS} rows and as many columns, so neither can be leads."
            )
        lines, first, width = text_layout.transposed(lines[first:], separator)
        separator = ";"
    table, notes = _table(path, lines, first, separator)
    ends_empty = bool(table.iloc[:, -1].isna().all())
    names, units = text_layout.names_and_units(
        lines[:first], separator, width, ends_empty=ends_empty
    )
    columns = []
    for index, (_, cells) in enumerate(table.items()):
        name, own_unit = (row[index] if index < len(row) else "" for row in (names, units))
        names_leads = width > 1 and _LEAD_COLUMN.fullmatch(name)
        if names_leads and 1 < cells.nunique() <= min(_MAX_LONG_LEADS, len(cells) / 20):
            raise InputError(
                f"{path}: its column '{name}' mixes several leads. Give each lead a column of its own."
            )
        is_clock = bool(re.fullmatch(text_layout.CLOCK, str(cells.iloc[0]).strip()))
        values = _seconds(path, cells) if is_clock else _numbers(path, cells, first)
        if values is not None and (name or np.isfinite(values).any()):
            column = named_column("time (s)" if is_clock else name, values, own_unit)
            columns.append(column._replace(unit=column.unit or text_layout.stated_unit(title)))
    source = source_from_columns(path, columns, fs_hz, text_layout.stated_rate_hz(title))
    for samples in source.values.T:
        _blank_missing_codes(samples)
        if _has_thousands_marks(samples):
            raise InputError(
                f"{path}: seems to write a thousand as 1,000 or 1.000. Save it without that mark."
            )
    source.notes += notes
    return source


def _blank_missing_codes(samples: Floats) -> None:
    coded = np.isin(samples, _MISSING_CODES)
    if coded.any() and not (np.abs(samples[~coded]) > 0.8 * np.abs(samples[coded]).min()).any():
        samples[coded] = np.nan


def _has_thousands_marks(samples: Floats) -> bool:
    """Read as decimals, they leave whole numbers of up to 999, and a few fractions from 1 up."""
    sizes = np.abs(samples[np.isfinite(samples)])
    fractions = sizes[sizes != np.round(sizes)]
    return bool(
        0 < len(fractions) < len(sizes) / 2 and 1 < fractions.min() < 2 and 500 < sizes.max() < 1000
    )


def _table(
    path: Path, lines: list[str], first: int, separator: str
) -> tuple[pd.DataFrame, list[str]]:
    rows, notes = lines[first:], []
    while len(rows) > 1 and not text_layout.has_content(rows[-1]):
        rows.pop()  # a spreadsheet's empty rows
    n_rows = len(rows)
    widths = [len(text_layout.cells_of(line, separator)) for line in (*rows[-3:-1], rows[-1])]
    while (
        len(rows) > 1
        and not re.search(r"\d", rows[-1][:12])
        and re.search(r"[A-Za-z#]", rows[-1])
        and set(text_layout.cells_of(rows[-1], separator)) - set(text_layout.BLANKS)
    ):
        rows.pop()  # a closing remark
    if len(rows) == n_rows and widths[-1] < min(widths[:-1], default=0):
        rows.pop()
        notes.append("its last line breaks off, so the file may be cut short")
    # In a single column, an empty line is a missing sample, unless every other line is one.
    keep_blanks = max(widths) == 1 and 4 * sum(not row.strip() for row in rows) < len(rows)
    try:
        table = pd.read_csv(
            io.StringIO("\n".join(rows)),
            sep=r"\s+" if separator == text_layout.SPACES else separator,
            header=None,
            skipinitialspace=True,
            skip_blank_lines=not keep_blanks,
            na_values=text_layout.BLANKS,
            keep_default_na=False,
            low_memory=False,
        )
    except ValueError as error:
        line = re.search(r"in line (\d+)", str(error))
        place = f", line {first + int(line[1])}" if line else ""
        raise InputError(f"{path}{place}: its rows do not all have the same columns.") from None
    if separator == text_layout.SPACES and table.shape[1] > 1:
        # The last column may be one of rare remarks.
        needed = table.shape[1] - (table.iloc[:, -1].notna().mean() <= 0.5)
        for line_number, row in enumerate(rows, start=first + 1):
            if 0 < len(row.split()) < needed:
                raise InputError(
                    f"{path}, line {line_number}: lacks a value, and spaces do not show which."
                )
    return table, notes


def _numbers(path: Path, cells: pd.Series, first: int) -> Floats | None:
    """Return None for a column of text."""
    if pd.api.types.is_numeric_dtype(cells):
        return None if pd.api.types.is_bool_dtype(cells) else cells.to_numpy(float)
    texts = cells.str.strip().str.replace(",", ".")
    values = pd.to_numeric(texts, errors="coerce")
    wrong = values.isna() & texts.notna() & ~texts.isin(text_layout.BLANKS)
    if wrong.sum() > values.count():
        return None
    if wrong.any():
        raise InputError(
            f"{path}, about line {first + int(wrong.argmax()) + 1}: a sample is not a number."
        )
    return values.to_numpy(float)


def _seconds(path: Path, cells: pd.Series) -> Floats:
    texts = cells.str.strip(" []").str.replace(",", ".")
    try:
        if re.match(r"\d{4}-", texts.iloc[0]):
            moments = pd.to_datetime(texts, format="ISO8601", utc=True)
            return np.asarray((moments - moments.iloc[0]).dt.total_seconds())
        clocks = [text.split()[-1].split(":")[::-1] for text in texts]  # the seconds come first
        seconds = [sum(float(part) * 60**place for place, part in enumerate(own)) for own in clocks]
    except (ValueError, AttributeError, IndexError):
        raise InputError(f"{path}: its column of times has a cell that is no time.") from None
    # The clock turns over.
    return np.unwrap(seconds, period=86_400 if texts.iloc[0].count(":") > 1 else 3600)
