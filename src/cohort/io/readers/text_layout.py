"""How a text file of signals is laid out: its separator, its headings and where its numbers begin."""

import csv
import re
from itertools import zip_longest
from pathlib import Path

from cohort.errors import InputError
from cohort.io.readers.channels import is_cardiac_name, millivolts_per
from cohort.io.sheets.text import tidy

_MAX_TITLE_LINES, _SAMPLED_LINES = 200, 200
SPACES = " "
BLANKS = ["", "-", "--", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "null", "NULL", "None"]
BLANKS += ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "Inf", "-Inf", "inf", "-inf"]
_NUMBER = r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?"
CLOCK = r"\[?(\d{1,4}[-./]\d\d?[-./]\d{1,4}[T ])?(\d+:){1,2}\d\d([.,]\d+)?(Z|[+-]\d\d:\d\d)?\]?"
VALUE = re.compile(f"{_NUMBER}|{CLOCK}")
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _-]*(?:rate|freq\w*)|\bfs|\bsrate)(?:[ _]*[(\[]?(k?)hz[)\]]?)?"
    r"[\s:=,;\"]+(\d+(?:[.,]\d+)?)\s*(k?)",
    re.I,
)


_STATED_UNIT = re.compile(r"\bunits?[\s:=,;\"]+(\S?V)\b", re.I)
_TITLE_KEY = re.compile(
    r".*[:=]|(\w+.?)?(name|nombre|nom)|(patient|paciente|subject)(.?id)?|id", re.I
)
_SIGNAL_WORD = re.compile(r"e[ck]g|egm|lead|chan|signal|value|volt|amplitude|[muµ]v\b", re.I)


def stated_rate_hz(title: str) -> float | None:
    if not (found := _STATED_RATE.search(title)):
        return None
    if found[1] or found[3]:
        return 1000 * float(found[2].replace(",", "."))
    has_thousands = re.fullmatch(r"[1-9][.,]\d{3}", found[2])
    return float(re.sub("[.,]", "" if has_thousands else ".", found[2]))


def stated_unit(title: str) -> str:
    return found[1] if (found := _STATED_UNIT.search(title)) else ""


def has_content(line: str) -> bool:
    return bool(line.strip(' \t,;"'))


def cells_of(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == SPACES else line
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [tidy(cell) for cell in cells]


def _is_numbers(cells: list[str]) -> bool:
    """A row may have cells of text, such as a beat's label."""
    n_values = sum(bool(VALUE.fullmatch(cell)) for cell in cells)
    n_texts = sum(cell not in BLANKS for cell in cells) - n_values
    return n_values > n_texts or n_values == n_texts > 1


def find_separator(path: Path, lines: list[str]) -> str:
    lines = [line for line in lines[: _MAX_TITLE_LINES + _SAMPLED_LINES] if has_content(line)]
    body = lines[len(lines) // 2 :]
    for mark in ";\t|":
        if body and 2 * sum(mark in line for line in body) > len(body):
            return mark
    has_commas = any("," in line for line in body)
    if has_commas and all(re.fullmatch(r'\s*"?-?\d+(,\d+([eE]-?\d+)?)?"?\s*', own) for own in body):
        # One column with decimal commas, or two of whole numbers.
        headings = [line for line in lines if not re.match(r'\s*"?[-\d]', line)]
        wholes = [int(re.findall(r"-?\d+", line)[0]) for line in body]
        if any(re.search(r",0\d|-0,", line) for line in body):
            return ";"
        if (headings and _names_two_columns(headings[-1])) or wholes == sorted(set(wholes)):
            return ","
        if headings or any("," not in line or '"' in line for line in body):
            return ";"
        raise InputError(
            f"{path}: '{body[0].strip()}' could be one number or two. Put a heading above each column."
        )
    by_spaces = all(
        len(cells := line.split()) > 1
        and all(map(VALUE.fullmatch, cells))
        and not re.search(r",(\s|$)", line)
        for line in body[:-1] or body
    )
    return "," if has_commas and not by_spaces else SPACES


def _names_two_columns(line: str) -> bool:
    """A title's line such as `Unit,µV` does not."""
    cells = cells_of(line, ",")
    is_unit = len(cells) == 2 and len(cells[0]) > 3 and millivolts_per(cells[1])
    return len(cells) == 2 and not (is_unit and not cells[0].lower().startswith(("time", "sample")))


def first_line_of_numbers(path: Path, lines: list[str], separator: str) -> int:
    """That is one like those after it: a title may hold a number too."""
    rows = [
        (at, cells_of(line, separator))
        for at, line in enumerate(lines[: _MAX_TITLE_LINES + 5])
        if has_content(line)
    ]
    for place, (at, cells) in enumerate(rows):
        stretch = [own for _, own in rows[place : place + 4]]
        is_comment = cells[0] not in BLANKS[1:] and lines[at].lstrip().startswith(("#", "%"))
        if not is_comment and all(_is_numbers(own) or set(own) <= set(BLANKS) for own in stretch):
            has_headings = place > 0 and len(rows[place - 1][1]) == len(cells)
            if has_headings or not _numbers_its_columns(cells):
                return at
    raise InputError(
        f"{path}: has no rows of numbers in its first {_MAX_TITLE_LINES} lines. Is it a recording?"
    )


def _numbers_its_columns(cells: list[str]) -> bool:
    """Whether this is a heading such as `0,1,2` or `time,1,2`."""
    numbers = [cell for cell in cells if VALUE.fullmatch(cell)]
    counts = ([*map(str, range(first, first + len(numbers)))] for first in (0, 1))
    return len(numbers) > 1 and numbers in counts


def transposed(lines: list[str], separator: str) -> tuple[list[str], int, int]:
    """A row for each lead, perhaps led by its name."""
    rows = [cells_of(line, separator) for line in lines if has_content(line)]
    turned = [";".join(cells) for cells in zip_longest(*rows, fillvalue="")]
    return turned, int(not _is_numbers(turned[0].split(";"))), len(rows)


def names_and_units(
    lines: list[str], separator: str, width: int, *, ends_empty: bool
) -> tuple[list[str], list[str]]:
    """Return the names and the units: the last lines above the numbers that are as wide as they.

    `ends_empty` says that the rows of numbers end with a separator.
    """
    lines = [
        line.lstrip("#% ") if line.startswith(("#", "%")) else line
        for line in filter(has_content, lines)
    ]
    if width == 1:
        return _of_one_column(lines)
    rows = [_heading(line, separator, width, ends_empty) for line in lines]
    keyed = {row[0].lower(): ["", *row[1:]] for row in rows if row}
    if "channeltitle=" in keyed:  # as LabChart writes
        return keyed["channeltitle="], keyed.get("unitname=", [])
    before, last = ([] if _is_title(row) else row for row in [[], [], *rows][-2:])
    voltages = [cell for cell in last if millivolts_per(cell.strip("()[]"))]
    if before and voltages and (len(voltages) > 1 or voltages != ["V"]):
        return before, last
    return ([], last) if len(voltages) == width and set(voltages) != {"V"} else (last, [])


def _heading(line: str, separator: str, width: int, ends_empty: bool) -> list[str]:
    if separator == SPACES and not line.lstrip().startswith("("):
        line = re.sub(r"\s+(?=[(\[])", "", line)  # a unit in brackets belongs to the name before it
        line = re.sub(r"(?i)\b(lead|channel) (?=[\dIVa])", r"\1_", line)
    cells = cells_of(line, separator)
    if len(cells) == width - 1 and ends_empty:
        cells.append("")
    elif len(cells) == width - 1 > 1 and (separator != SPACES or line.startswith('"')):
        cells.insert(0, "")  # R names no column of row numbers
    fits = len(cells) >= width and not any(cells[width:]) and not _STATED_RATE.search(line)
    return ["" if cell.isdecimal() else cell for cell in cells] if fits else []


def _is_title(cells: list[str]) -> bool:
    """A key and its value, which may be a person's name, must not pass for two headings."""
    filled = [cell for cell in cells if cell]
    is_keyed = len(filled) == 2 and _TITLE_KEY.fullmatch(filled[0])
    return bool(is_keyed and not _names_a_signal(filled[1]))


def _names_a_signal(text: str) -> bool:
    return bool(is_cardiac_name(text) or _SIGNAL_WORD.search(text))


def _of_one_column(lines: list[str]) -> tuple[list[str], list[str]]:
    """Any line is as wide as one column, so only what reads like a lead or a unit is taken."""
    values = [tidy(re.split("[,;:=\t]", line.strip('";, '))[-1]).strip('"') for line in lines[-3:]]
    units = [value for value in values if millivolts_per(value.strip("()[]")) and value != "V"]
    names = [value for value in values if value not in units and _names_a_signal(value)]
    return names[-1:], units[-1:]
