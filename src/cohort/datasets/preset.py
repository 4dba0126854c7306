"""The presets: the sheets and the studies that suit each public database."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from cohort.datasets.catalogue import DATABASES, Database
from cohort.errors import InputError, suggest
from cohort.io.readers.wfdb.files import header_text
from cohort.io.sheets.cells import read_sheet
from cohort.io.sheets.dates import day_order, parse_date
from cohort.io.sheets.numbers import parse_seconds
from cohort.provenance.digests import sha256_of
from cohort.report.wording import counted

Row = dict[str, object]


@dataclass(frozen=True)
class Preset:
    config: str
    """From a database's own function, only the lines under `studies:`."""
    sheets: dict[str, list[Row]]
    """Rows by file name; `records.csv` is one of them."""
    notes: list[str] = field(default_factory=list)


def find_database(dataset: str) -> Database:
    if dataset not in DATABASES:
        raise InputError(
            f"--dataset: there is no preset '{dataset}'. {suggest(dataset, DATABASES)}"
        )
    return DATABASES[dataset]


def build_preset(dataset: str, data: Path) -> Preset:
    """Describe whichever records of a database lie in the folder `data`."""
    title = find_database(dataset).title
    if not data.is_dir():
        raise InputError(f"--data: {data} is not a folder.")
    preset = _BUILDERS[dataset](data.resolve())
    if not preset.sheets["records.csv"]:
        raise InputError(
            f"--data: {data} holds no record of {dataset}. Give the folder with its .hea files."
        )
    top = f"# {title}, from PhysioNet.\nrecords: config/records.csv\n\nstudies:\n"
    return replace(preset, config=top + preset.config)


def _headers(data: Path, name_pattern: str) -> list[Path]:
    return sorted(file for file in data.glob("*.hea") if re.fullmatch(name_pattern, file.stem))


def _row(header: Path, dataset: str, subject: object, **cells: object) -> Row:
    return {"path": header, "record": header.stem, "subject": subject, **cells, "dataset": dataset}


def _if_present(header: Path, ending: str) -> str:
    return ending if header.with_suffix(f".{ending}").is_file() else ""


def _labelled_rows(
    data: Path,
    dataset: str,
    name_pattern: str,
    subject_of: Callable[[str], object] = str,
    labels_as: str = "annotations",
) -> list[Row]:
    """Return a row for each header. Its `.atr` file goes in the column `labels_as`.

    Without `subject_of`, each record is one person.
    """
    return [
        _row(header, dataset, subject_of(header.stem), **{labels_as: _if_present(header, "atr")})
        for header in _headers(data, name_pattern)
    ]


_HOLTER_STUDY = "  holter:\n    kind: holter\n"
_AF_STUDIES = f"""{_HOLTER_STUDY}\
  pre_af:
    kind: pre_af
    alpha: 0.05
    own_controls: true  # everyone here has AF, so their own AF-free hours are the controls
"""
_RHYTHM_AS_PRIMARY = """\
    primary_feature: n_s_beats  # atrial premature beats; without signals there is no P wave
"""


def _afdb(data: Path) -> Preset:
    rows = [row | {"group": "AF"} for row in _labelled_rows(data, "afdb", r"0\d{4}")]
    return Preset(_AF_STUDIES, {"records.csv": rows})


def _ltafdb(data: Path) -> Preset:
    rows = [row | {"group": "AF"} for row in _labelled_rows(data, "ltafdb", r"\d{2,3}")]
    if any(data.glob("*.dat")):
        return Preset(_AF_STUDIES, {"records.csv": rows})
    note = "The folder has no signal files (.dat), so only the rhythm is studied."
    return Preset(_AF_STUDIES + _RHYTHM_AS_PRIMARY, {"records.csv": rows}, [note])


def _mitdb(data: Path) -> Preset:
    """Records 201 and 202 are of one person."""
    rows = _labelled_rows(
        data, "mitdb", r"[12]\d\d", lambda name: name.replace("202", "201"), labels_as="reference"
    )
    return Preset(_HOLTER_STUDY, {"records.csv": rows})


def _cpsc2021(data: Path) -> Preset:
    """Records are named `data_SUBJECT_N`. PhysioNet keeps each training set in a folder."""
    rows = []
    for folder in (data, *sorted(data.glob("Training_set_*"))):
        rows += _labelled_rows(
            folder, "cpsc2021", r"data_\d+_\d+", lambda name: name.split("_")[1], "reference"
        )
    return Preset(_HOLTER_STUDY, {"records.csv": rows})


_DAY_S, _EXCERPT_S = 86_400, 3600
# The clock times at which the control hours of Colmenarez Castillo (2016) begin.
_CONTROL_HOURS = {
    **{"16265": "08:04:00", "16272": "12:45:00", "16273": "09:00:00", "16420": "02:55:00"},
    **{"16539": "14:40:00", "16786": "16:48:00", "18177": "20:30:00", "18184": "21:34:00"},
    **{"19088": "22:58:00", "19090": "23:50:00", "19140": "01:39:00", "19830": "02:56:00"},
}
_CONTROL_STUDY = """\
  control_hours:  # the hours that the source of the rules used as its controls
    kind: holter
    windows: config/windows.csv
"""


def _nsrdb(data: Path) -> Preset:
    rows = _labelled_rows(data, "nsrdb", r"1[6-9]\d{3}", labels_as="reference")
    windows: list[Row] = []
    for name in sorted(_CONTROL_HOURS.keys() & {row["record"] for row in rows}):
        with suppress(IndexError, ValueError):  # a header without a clock time
            begins_s = parse_seconds(header_text(data / f"{name}.hea").split("\n")[0].split()[4])
            start_s = (parse_seconds(_CONTROL_HOURS[name]) - begins_s) % _DAY_S
            end_s = start_s + _EXCERPT_S
            windows.append({"record": name, "window": "hour", "start_s": start_s, "end_s": end_s})
    if not windows:
        return Preset(_HOLTER_STUDY, {"records.csv": rows})
    return Preset(_HOLTER_STUDY + _CONTROL_STUDY, {"records.csv": rows, "windows.csv": windows})


_VT_VF_STUDY = """\
  vt_vf:
    kind: vt_vf
    alpha: 0.05
    prediction:
      sinus_vs_vt_vf: {negative: NSR, positive: [VT, VF]}
      vt_vs_vf: {negative: VT, positive: VF}
"""
# The 22 records of 16 patients. Those of one patient are joined by a plus.
_VFDB_PATIENTS = (
    "418+419 420 421+422 423 424 425+605 426 427 428+429+430 602 607 609+610 611 612 614 615"
)
VFDB_SUBJECTS = {
    record: subject
    for subject, records in enumerate(_VFDB_PATIENTS.split())
    for record in records.split("+")
}


def _vfdb(data: Path) -> Preset:
    rows = _labelled_rows(data, "vfdb", "|".join(VFDB_SUBJECTS), VFDB_SUBJECTS.get)
    return Preset(_VT_VF_STUDY, {"records.csv": rows})


def _cudb(data: Path) -> Preset:
    note = "Its labels mark VF, but little else; the rest of each record is judged from the signal."
    return Preset(_VT_VF_STUDY, {"records.csv": _labelled_rows(data, "cudb", r"cu\d\d")}, [note])


_IAFDB_STUDY = """\
  egm_regularity:
    kind: egm_regularity
    bipoles: CS*
    min_bipole_share: 0.2     # a straight catheter often touches the atrium with its tip alone
"""
_IAFDB_NOTE = "A diagnosis that names flutter beside fibrillation counts as flutter."


def _iafdb(data: Path) -> Preset:
    """Records are named `iafSUBJECT_SITE`."""
    rows = []
    for header in _headers(data, r"iaf\d+_\w+"):
        subject, site = header.stem.split("_")[:2]
        found = re.search(r"<diagnosis>: *([^<\n]*)", header_text(header))
        diagnosis = found[1].strip() if found else ""
        rows.append(
            _row(header, "iafdb", subject) | {"group": _iafdb_group(diagnosis), "site": site}
        )
    return Preset(_IAFDB_STUDY, {"records.csv": rows}, [_IAFDB_NOTE])


def _iafdb_group(diagnosis: str) -> str:
    if "flutter" in diagnosis.lower():
        return "flutter"
    return "AF" if "fib" in diagnosis.lower() else diagnosis


_LUDB_STUDY = """\
  # Left atrial hypertrophy (LAH) against none. Each header's gains scale its leads to 1 mV, so the
  # sheet gives one gain for the raw counts. The cardiologists' marks serve only for comparison.
  pwave_indices:
    kind: pwave_indices
    delineators: [default, wavelet, phasor, acl]
"""
_ASSUMED_COUNTS_PER_MV = 1000


def _ludb(data: Path) -> Preset:
    """The headers hold all that `ludb.csv` does. PhysioNet keeps them in the subfolder `data`."""
    headers = _headers(data, r"\d+") + _headers(data / "data", r"\d+")
    rows = []
    for header in sorted(headers, key=lambda header: int(header.stem)):
        text = header_text(header)
        # The oldest are given as ">89".
        age, sex = (re.search(rf"<{key}>: *>?(\w+)", text) for key in ("age", "sex"))
        cells = {
            "group": "LAH" if "left atrial hypertrophy" in text.lower() else "none",
            "reference": _if_present(header, "ii"),
            "counts_per_mv": _ASSUMED_COUNTS_PER_MV,
            "age": age[1] if age else "",
            "sex": sex[1] if sex else "",
        }
        rows.append(_row(header, "ludb", header.stem, **cells))
    return Preset(_LUDB_STUDY, {"records.csv": rows})


_AFPDB_WINDOWS_S = {1: {"distant": (750, 1050)}, 0: {"30min": (0, 300), "5min": (1500, 1800)}}
_AFPDB_STUDY = """\
  pre_af:
    kind: pre_af
    select: {dataset: afpdb}
    # No record reaches 60 min before an onset, so a stretch far from any AF takes that place.
    windows: config/windows.csv
    alpha: 0.05
    prediction:
      distant_vs_5min: {negative: distant, positive: 5min, where: {arm: AF}}
"""


def _afpdb(data: Path) -> Preset:
    """The learning set. Its records come in pairs, each of one person.

    In a `p` pair the odd record is far from any AF, and the even one ends just before an onset.
    The `n` pairs are of people without AF.
    """
    headers = _headers(data, r"[pn]\d\d")
    subjects, notes = _subjects_of_pairs(headers)
    records: list[Row] = []
    windows: list[Row] = []
    for header in headers:
        subject, beats = subjects[_pair(header)], _if_present(header, "qrs")
        group = "AF" if header.stem[0] == "p" else "control"
        records.append(_row(header, "afpdb", subject, group=group, annotations=beats))
        windows += [
            {"record": header.stem, "window": w, "start_s": a, "end_s": b, "episode": _pair(header)}
            for w, (a, b) in _AFPDB_WINDOWS_S[int(header.stem[1:]) % 2].items()
        ]
    return Preset(_AFPDB_STUDY, {"records.csv": records, "windows.csv": windows}, notes)


def _pair(header: Path) -> str:
    odd = (int(header.stem[1:]) - 1) // 2 * 2 + 1
    return f"{header.stem[0]}{odd:02d}-{odd + 1:02d}"


def _subjects_of_pairs(headers: list[Path]) -> tuple[dict[str, str], list[str]]:
    """The database does not say which pairs share a person, but a repeated signal does."""
    subjects = {_pair(header): _pair(header) for header in headers}
    first_with: dict[str, Path] = {}
    notes = []
    for header in headers:
        signal = header.with_suffix(".dat")
        if signal.is_file() and signal.stat().st_size:
            first = first_with.setdefault(sha256_of(signal), header)
            if _pair(first) != _pair(header):
                subjects[_pair(header)] = subjects[_pair(first)]
                notes.append(f"{header.stem} repeats {first.stem}, so their pairs are one subject.")
    return subjects, notes


_PTBXL_COLUMNS = ("ecg_id", "patient_id", "recording_date", "scp_codes", "filename_hr")
_PTBXL_STUDY = """\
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


def _ptbxl(data: Path) -> Preset:
    """The ECGs of people who later had AF, against those of the rest."""
    sheet = read_sheet(data / "ptbxl_database.csv", required=_PTBXL_COLUMNS)
    order = day_order(row.cells["recording_date"] for row in sheet.rows)
    records: list[Row] = []
    events: list[Row] = []
    last_dates: dict[object, str] = {}
    for row in sheet.rows:
        cells = row.cells
        try:
            date = parse_date(cells["recording_date"], order)
        except ValueError as error:
            raise InputError(f"{sheet.place(row)}: {error}.") from None
        subject = _whole(cells["patient_id"])
        last_dates[subject] = max(date, last_dates.get(subject, date))
        codes = set(re.findall(r"'([^']+)'", cells["scp_codes"]))
        events += [
            {"subject": subject, "date": date, "event": e} for c, e in _EVENTS.items() if c in codes
        ]
        if codes & _SINUS and not codes & _OTHER_RHYTHMS and (header := _ptbxl_header(data, cells)):
            records.append(_row(header, "ptbxl", subject, date=date, **_ptbxl_person(cells)))
    # AF is known only from an ECG, so a person is watched up to their last, whatever its rhythm.
    events += [{"subject": s, "date": d, "event": "last contact"} for s, d in last_dates.items()]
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
    return Preset(_PTBXL_STUDY, {"records.csv": records, "events.csv": events}, [note])


def _ptbxl_header(data: Path, cells: Mapping[str, str]) -> Path | None:
    """Look in the subfolder that the sheet names, and beside the sheet; at 500 Hz, else at 100."""
    names = [Path(f"{cells[key]}.hea") for key in ("filename_hr", "filename_lr") if cells.get(key)]
    return next((f for name in names for f in (data / name, data / name.name) if f.is_file()), None)


def _ptbxl_person(cells: Mapping[str, str]) -> Row:
    age = _whole(cells.get("age", ""))
    return {
        "age": _OLDEST if age == str(_MASKED_AGE) else age,
        "sex": {"0": "M", "1": "F"}.get(_whole(cells.get("sex", "")), ""),
        "height_cm": _whole(cells.get("height", "")),
        "weight_kg": _whole(cells.get("weight", "")),
    }


def _whole(cell: str) -> str:
    return cell.removesuffix(".0")


_BUILDERS = {
    "afdb": _afdb,
    "afpdb": _afpdb,
    "cpsc2021": _cpsc2021,
    "cudb": _cudb,
    "iafdb": _iafdb,
    "ltafdb": _ltafdb,
    "ludb": _ludb,
    "mitdb": _mitdb,
    "nsrdb": _nsrdb,
    "ptbxl": _ptbxl,
    "vfdb": _vfdb,
}
