"""A record's sheet of supplied activation times."""

from collections.abc import Sequence
from pathlib import Path

from cohort.errors import InputError, suggest
from cohort.io.sheets.cells import read_sheet
from cohort.io.sheets.numbers import parse_seconds


def read_activations(path: Path, leads: Sequence[str]) -> dict[str, list[float]]:
    sheet = read_sheet(path, required=("bipole", "time_s"))
    by_folded_name = {name.casefold(): name for name in leads}
    times_s: dict[str, list[float]] = {}
    for row in sheet.rows:
        name = row.cells["bipole"]
        if name.casefold() not in by_folded_name:
            raise InputError(
                f"{sheet.place(row)}: the record has no '{name}'. {suggest(name, leads)}"
            )
        try:
            time_s = parse_seconds(row.cells["time_s"], decimal_commas=sheet.decimal_commas)
        except ValueError as error:
            raise InputError(f"{sheet.place(row)}: {error}.") from None
        times_s.setdefault(by_folded_name[name.casefold()], []).append(time_s)
    return times_s
