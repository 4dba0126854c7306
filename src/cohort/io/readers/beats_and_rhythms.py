"""Beats and rhythms that came with a record: from WFDB annotations, EDF+ annotations or a sheet."""

import re
import unicodedata
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from cohort.ecg.rhythm.spans import OTHER, UNLABELLED
from cohort.errors import InputError, blaming
from cohort.io.readers.formats import has_signature
from cohort.io.readers.wfdb.annotations import LABEL_BY_SYMBOL, Supplied, read_annotations
from cohort.io.sheets.cells import Sheet, column_key, read_sheet
from cohort.io.sheets.numbers import parse_seconds

_SHEET_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
_ALIASES = {
    **dict.fromkeys(("label", "kind", "type"), "rhythm"),
    **dict.fromkeys(
        ("start_s", "onset", "start", "time_s", "start_time", "start_time_s"), "onset_s"
    ),
    **dict.fromkeys(
        ("end", "offset", "offset_s", "stop", "stop_s", "end_time", "end_time_s"), "end_s"
    ),
    "duration": "duration_s",
    **dict.fromkeys(("file", "path", "recording", "record_id"), "record"),
}
_WHOSE = re.compile(r"subject|patient|person|case|file|rec|name$|id$")
_UNTIL = re.compile(r"end|stop|finish|until|off|dur|len|to$")
_SPELLINGS = {
    "N": "n|nsr|sr|normal|sinus|(normal )?sinus rhythm",
    "AFIB": "p?af|afib|a fib|(paroxysmal )?atrial fib(rillation)?",
    "AFL": "afl|aflt|aflutter|(atrial )?flutter",
    "SVTA": "p?svta?|p?at|avn?rt|a ?tach|(paroxysmal )?(supra ?ventricular|atrial) tachy(cardia|arrhythmia)",
    "VT": "vt|nsvt|v ?tach|ventricular tachycardia",
    "VF": "vf|v ?fib|ventricular fibrillation",
    "NOISE": "noise|noisy|arti?e?fact|unreadable",
}
Label = tuple[float, float | None, str]
"""An onset, an end if there is one, and a rhythm."""


def is_wfdb(path: Path) -> bool:
    return path.suffix.lower() not in _SHEET_ENDINGS and not has_signature(path, "EDF")


def read_labels(path: Path, record: str, fs_hz: float) -> Supplied:
    if is_wfdb(path):
        return read_annotations(path, fs_hz)
    beats, labels = (
        _from_edf(path) if has_signature(path, "EDF") else ([], _from_sheet(path, record))
    )
    table = pd.DataFrame(sorted(dict(beats).items()), columns=["time_s", "label"])
    return Supplied(table.astype({"time_s": float, "label": "str"}), _changes(labels))


def unknown_rhythms(changes: pd.DataFrame) -> list[str]:
    return sorted(set(changes["rhythm"]) - {*_SPELLINGS, OTHER, UNLABELLED})


def _known_rhythm(text: str) -> str | None:
    plain = re.sub(r"[\s_.(-]+", " ", unicodedata.normalize("NFKC", text)).strip().lower()
    return next(
        (name for name, spellings in _SPELLINGS.items() if re.fullmatch(spellings, plain)), None
    )


def _from_edf(path: Path) -> tuple[list[tuple[float, str]], list[Label]]:
    """Other annotations, such as sleep stages, are passed over."""
    from cohort.io.readers.edf import read_edf

    edf = read_edf(path)
    with blaming(path, "its annotations cannot be read"):
        notes = edf.annotations
    # A lone letter is a beat only among many; W, N and R are also stages of sleep, but those last.
    letters = [note for note in notes if note.text in LABEL_BY_SYMBOL and not note.duration]
    beats = []
    if len(letters) > 2 and np.median(np.diff([note.onset for note in letters])) < 3:
        beats = [(note.onset, LABEL_BY_SYMBOL[note.text]) for note in letters]
        notes = [note for note in notes if note.text not in LABEL_BY_SYMBOL or note.duration]
    labels: list[Label] = []
    for onset_s, length_s, text in notes:
        as_in_wfdb = text[1:].upper() if re.fullmatch(r"\(\w+", text) else None
        if rhythm := _known_rhythm(text) or as_in_wfdb:
            labels.append((onset_s, onset_s + length_s if length_s else None, rhythm))
    return beats, labels


def _from_sheet(path: Path, record: str) -> list[Label]:
    sheet = read_sheet(
        path,
        required=("rhythm", "onset_s"),
        optional=("end_s", "duration_s", "record"),
        aliases=_ALIASES,
    )
    _require_clear_columns(sheet)
    labels: list[Label] = []
    for row in sheet.rows:
        cells = row.cells
        if not (meant := cells.get("record", record).casefold()):
            raise InputError(f"{sheet.place(row)}: record must be filled in.")
        as_path = PureWindowsPath(meant)
        if record.casefold() not in (meant, as_path.name, as_path.stem):
            continue
        try:
            if not cells["rhythm"] or not cells["onset_s"]:
                raise ValueError("rhythm and onset_s must be filled in")
            onset_s, end_s, length_s = (
                parse_seconds(cells[name], decimal_commas=sheet.decimal_commas)
                if cells.get(name)
                else None
                for name in ("onset_s", "end_s", "duration_s")
            )
            assert onset_s is not None
            end_s = onset_s + length_s if end_s is None and length_s is not None else end_s
            if onset_s < 0 or (end_s is not None and end_s <= onset_s):
                raise ValueError("a rhythm must begin at 0 s or later, and end after that")
        except ValueError as error:
            raise InputError(f"{sheet.place(row)}: {error}.") from None
        rhythm = _known_rhythm(cells["rhythm"]) or cells["rhythm"].lstrip("(").upper()
        labels.append((onset_s, end_s, rhythm))
    return labels


def _require_clear_columns(sheet: Sheet) -> None:
    """To pass over these columns would give a record others' labels, or let a rhythm last too long."""
    for name in sheet.columns:
        key, values = column_key(name), {row.cells[name] for row in sheet.rows}
        if "record" not in sheet.columns and _WHOSE.match(key) and len(values) > 1:
            raise InputError(
                f"{sheet.path}: has labels of more than one '{name}'. Name "
                "each row's record in a column 'record'."
            )
        if not {"end_s", "duration_s"} & {*sheet.columns} and _UNTIL.match(key):
            raise InputError(
                f"{sheet.path}: call '{name}' end_s or duration_s, and give it in seconds."
            )


def _changes(labels: list[Label]) -> pd.DataFrame:
    """A label without an end lasts until the next. One within another interrupts it.

    A list of arrhythmias alone is taken as complete; one that names sinus rhythm leaves its gaps open.
    """
    between = UNLABELLED if any(rhythm == "N" for _, _, rhythm in labels) else OTHER
    changes = {0.0: between} if labels else {}
    outermost_first = sorted(labels, key=lambda label: (label[0], -(label[1] or np.inf)))
    for onset_s, end_s, rhythm in outermost_first:
        if end_s is not None:
            resumed = changes[max((time_s for time_s in changes if time_s <= end_s), default=0.0)]
            changes = {t: own for t, own in changes.items() if not onset_s < t < end_s}
            changes[end_s] = resumed
        changes[max(onset_s, 0.0)] = rhythm
    table = pd.DataFrame(sorted(changes.items()), columns=["onset_s", "rhythm"])
    return table.astype({"onset_s": float, "rhythm": "str"})
