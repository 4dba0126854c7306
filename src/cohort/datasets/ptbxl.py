"""PTB-XL: the ECGs of people who later had AF, against those of the rest."""

import re
from collections.abc import Mapping
from pathlib import Path

from cohort.datasets.preset import Preset
from cohort.errors import InputError
from cohort.io.sheets.cells import read_sheet
from cohort.io.sheets.dates import day_order, parse_date
from cohort.report.wording import counted

_SHEET = "ptbxl_database.csv"
_REQUIRED = ("ecg_id", "patient_id", "recording_date", "scp_codes", "filename_hr")
_STUDY = """\
  # The sheet lists the ECGs that PTB-XL calls sinus. Those that it calls AF are the events, so the
  # cases are the people with a sinus ECG before their first one in AF.
  pwave_indices:
    kind: pwave_indices
    events: config/events.csv
    outcome: AF
    delineators: [default, wavelet]
"""
_SINUS = {"SR", "SARRH", "SBRAD", "STACH"}
_OTHER_RHYTHMS = {"AFIB", "AFLT", "PACE", "SVTAC", "PSVT", "SVARR"}
_EVENTS = {"AFIB": "AF", "AFLT": "flutter"}
_MASKED_AGE, _OLDEST = 300, 90


def build(data: Path) -> Preset:
    sheet = read_sheet(data / _SHEET, required=_REQUIRED)
    order = day_order(row.cells["recording_date"] for row in sheet.rows)
    records: list[dict[str, object]] = []
    events: list[dict[str, object]] = []
    for row in sheet.rows:
        cells = row.cells
        try:
            date = parse_date(cells["recording_date"], order)
        except ValueError as error:
            raise InputError(f"{sheet.place(row)}: {error}.") from None
        subject, codes = (
            _whole(cells["patient_id"]),
            set(re.findall(r"'([^']+)'", cells["scp_codes"])),
        )
        events += [
            {"subject": subject, "date": date, "event": e} for c, e in _EVENTS.items() if c in codes
        ]
        if codes & _SINUS and not codes & _OTHER_RHYTHMS and (header := _header(data, cells)):
            records.append(
                {
                    "path": header,
                    "record": header.stem,
                    "subject": subject,
                    "date": date,
                    **_person(cells),
                }
            )
    subjects = {row["subject"] for row in records}
    events = [row for row in events if row["subject"] in subjects]
    onsets: dict[object, str] = {}
    for event in sorted(events, key=lambda event: str(event["date"])):
        if event["event"] == "AF":
            onsets.setdefault(event["subject"], str(event["date"]))
    cases = {row["subject"] for row in records if str(row["date"]) < onsets.get(row["subject"], "")}
    note = (
        f"People with a sinus ECG before their first AF: {len(cases)} "
        f"of {counted(len(subjects), 'subject')}."
    )
    return Preset(_STUDY, {"records.csv": records, "events.csv": events}, [note])


def _header(data: Path, cells: Mapping[str, str]) -> Path | None:
    """Look in the subfolder that the sheet names, and beside the sheet; at 500 Hz, else at 100."""
    names = [Path(f"{cells[key]}.hea") for key in ("filename_hr", "filename_lr") if cells.get(key)]
    return next((f for name in names for f in (data / name, data / name.name) if f.is_file()), None)


def _person(cells: Mapping[str, str]) -> dict[str, object]:
    age = _whole(cells.get("age", ""))
    return {
        "age": _OLDEST if age == str(_MASKED_AGE) else age,
        "sex": {"0": "M", "1": "F"}.get(_whole(cells.get("sex", "")), ""),
        "height_cm": _whole(cells.get("height", "")),
        "weight_kg": _whole(cells.get("weight", "")),
        "dataset": "ptbxl",
    }


def _whole(cell: str) -> str:
    return cell.removesuffix(".0")
