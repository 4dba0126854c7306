"""An events sheet: what happened to each subject, and when."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from cohort.config.records_sheet import spelling_faults
from cohort.errors import InputError, warn
from cohort.io.sheets.cells import read_sheet
from cohort.io.sheets.dates import day_order, parse_date

_REQUIRED = ("subject", "date", "event")
EVENT_COLUMNS = dict.fromkeys(_REQUIRED, "str")
_AF_SPELLINGS = "af|paf|a.?fib|fa|atrial fib[a-z]*|relapse|recurrence"


def read_outcomes(
    path: Path, subjects: Collection[str], outcome: str, ends: Iterable[str]
) -> list[dict[str, str]]:
    """As `read_events`, with a warning where the outcome or an end of follow-up seems misspelled."""
    events = read_events(path, subjects)
    names = sorted({row["event"] for row in events})
    known, named = set(map(str.casefold, names)), ", ".join(names[:10])
    if names and outcome.casefold() not in known:
        warn(f"{path}: no event is the outcome '{outcome}'. It has: {named}.")
    elif alike := [name for name in names if _resembles(name, outcome)]:
        warn(
            f"{path}: {', '.join(map(repr, alike[:10]))} is not counted as the outcome "
            f"'{outcome}'. If it is one, spell it so."
        )
    for end in ends:
        if end.casefold() not in known:
            warn(f"{path}: no event is '{end}', which follow_up_ends names. It has: {named}.")
    return events


def read_events(path: Path, subjects: Collection[str]) -> list[dict[str, str]]:
    """Return the events of `subjects`, sorted; raise with every fault."""
    sheet = read_sheet(path, required=_REQUIRED)
    order = day_order(row.cells["date"] for row in sheet.rows)
    faults, events, strangers = spelling_faults(sheet, "event"), set(), []
    # A slip here would turn somebody with the outcome into a control.
    by_likeness = {_likeness(subject): subject for subject in subjects}
    for row in sheet.rows:
        subject = row.cells["subject"]
        try:
            if empty := [name for name in _REQUIRED if not row.cells[name]]:
                raise ValueError(f"{' and '.join(empty)} must be filled in")
            if subject in subjects:
                events.add((subject, parse_date(row.cells["date"], order), row.cells["event"]))
            elif meant := by_likeness.get(_likeness(subject)):
                raise ValueError(f"the records sheet spells the subject '{subject}' as '{meant}'")
            else:
                strangers.append(subject)
        except ValueError as error:
            faults.append(f"{sheet.place(row)}: {error}.")
    if faults:
        raise InputError(*faults)
    if strangers:
        warn(
            f"{path}: {len(strangers)} events are of subjects who have no record in this study, "
            f"such as '{strangers[0]}'. They are left out."
        )
    return [dict(zip(_REQUIRED, event, strict=True)) for event in sorted(events)]


def _resembles(event: str, outcome: str) -> bool:
    if event.casefold() == outcome.casefold():
        return False
    words = _AF_SPELLINGS if outcome.casefold() == "af" else re.escape(outcome)
    return bool(re.search(rf"(?i)(?<![a-z])({words})(?![a-z])", event))


def _likeness(subject: str) -> str:
    return subject.casefold().lstrip("0").removesuffix(".0")
