"""A windows sheet: stretches that the user chose."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from cohort.config.records_sheet import spelling_faults
from cohort.config.rows import Window
from cohort.errors import InputError, suggest
from cohort.io.sheets.cells import Row, Sheet, read_sheet
from cohort.io.sheets.numbers import parse_seconds

_REQUIRED = ("record", "window", "start_s", "end_s")


def read_windows(path: Path, subject_by_record: Mapping[str, str]) -> list[Window]:
    """Return the windows, sorted; raise with every fault."""
    sheet = read_sheet(path, required=_REQUIRED, optional=("episode",))
    faults = spelling_faults(sheet, "window")
    if not sheet.rows:
        faults.append(f"{path}: lists no window. Add a row for each, under the header.")
    records = {record.casefold(): record for record in subject_by_record}
    lines: dict[Window, int] = {}
    for row in sheet.rows:
        try:
            window = _window(sheet, row, records)
            if lines.setdefault(window, row.line) != row.line:
                raise ValueError(f"repeats line {lines[window]}. Remove one")
        except ValueError as error:
            stop = "" if str(error).endswith((".", "?")) else "."
            faults.append(f"{sheet.place(row)}: {error}{stop}")
    if faults:
        raise InputError(*faults)
    return sorted(set(_with_episodes(list(lines), subject_by_record)))


def _window(sheet: Sheet, row: Row, records: Mapping[str, str]) -> Window:
    cells = row.cells
    if empty := [name for name in _REQUIRED if not cells[name]]:
        raise ValueError(f"{' and '.join(empty)} must be filled in")
    if not (record := records.get(cells["record"].casefold())):
        hint = suggest(cells["record"], records.values())
        raise ValueError(f"the records sheet has no '{cells['record']}'. {hint}")
    start_s = parse_seconds(cells["start_s"], decimal_commas=sheet.decimal_commas)
    end_s = parse_seconds(cells["end_s"], decimal_commas=sheet.decimal_commas)
    if not 0 <= start_s < end_s:
        raise ValueError(
            f"start_s ({start_s:g}) must be 0 or more, and less than end_s ({end_s:g})"
        )
    return Window(record, start_s, end_s, cells["window"], cells.get("episode", ""))


def _with_episodes(windows: list[Window], subject_by_record: Mapping[str, str]) -> list[Window]:
    """Windows with no episode pair within their subject or, if labels repeat, their record."""
    counts = Counter((subject_by_record[w.record], w.window) for w in windows if not w.episode)
    repeating = {subject for (subject, _), count in counts.items() if count > 1}
    by_record = {w for w in windows if not w.episode and subject_by_record[w.record] in repeating}
    return [replace(w, episode=w.record) if w in by_record else w for w in windows]
