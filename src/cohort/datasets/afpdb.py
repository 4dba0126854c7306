"""The learning set of PhysioNet's PAF Prediction Challenge Database.

Records come in pairs, each of one person. In a `p` pair the odd record is far from any AF and the
even one ends just before an onset. The `n` pairs are of people without AF.
"""

import re
from pathlib import Path

from cohort.datasets.preset import Preset
from cohort.provenance.file_hashes import sha256_of

_WINDOWS_S = {1: {"distant": (750, 1050)}, 0: {"30min": (0, 300), "5min": (1500, 1800)}}
_STUDY = """\
  pre_af:
    kind: pre_af
    select: {dataset: afpdb}
    # No record reaches 60 min before an onset, so a stretch far from any AF takes that place.
    windows: config/windows.csv
    alpha: 0.05
    prediction:
      distant_vs_5min: {negative: distant, positive: 5min, where: {arm: AF}}
"""


def build(data: Path) -> Preset:
    headers = sorted(h for h in data.glob("*.hea") if re.fullmatch(r"[pn]\d\d", h.stem))
    records: list[dict[str, object]] = []
    windows: list[dict[str, object]] = []
    subjects, notes = _subjects(headers)
    for header in headers:
        records.append(
            {
                "path": header,
                "record": header.stem,
                "subject": subjects[_pair(header)],
                "group": "AF" if header.stem[0] == "p" else "control",
                "annotations": "qrs" if header.with_suffix(".qrs").is_file() else "",
                "dataset": "afpdb",
            }
        )
        windows += [
            {"record": header.stem, "window": w, "start_s": a, "end_s": b, "episode": _pair(header)}
            for w, (a, b) in _WINDOWS_S[int(header.stem[1:]) % 2].items()
        ]
    return Preset(_STUDY, {"records.csv": records, "windows.csv": windows}, notes)


def _pair(header: Path) -> str:
    odd = (int(header.stem[1:]) - 1) // 2 * 2 + 1
    return f"{header.stem[0]}{odd:02d}-{odd + 1:02d}"


def _subjects(headers: list[Path]) -> tuple[dict[str, str], list[str]]:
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
