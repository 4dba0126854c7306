"""The Intracardiac Atrial Fibrillation Database: `iafSUBJECT_SITE`."""

import re
from pathlib import Path

from cohort.datasets.preset import Preset, record_rows
from cohort.io.readers.wfdb.files import header_text

_STUDY = """\
  egm_regularity:
    kind: egm_regularity
    bipoles: CS*
    min_bipole_share: 0.2     # a straight catheter often touches the atrium with its tip alone
"""
_GROUPS = {"atrial fibrillation": "AF", "atrial flutter": "flutter"}


def build(data: Path) -> Preset:
    rows = record_rows(data, "iafdb", r"iaf\d+_\w+", subject_of=lambda name: name.split("_")[0])
    for row in rows:
        del row["annotations"]
        found = re.search(r"<diagnosis>: *([^<\n]*)", header_text(data / f"{row['record']}.hea"))
        diagnosis = found[1].strip() if found else ""
        row |= {
            "group": _GROUPS.get(diagnosis.lower(), diagnosis),
            "site": str(row["record"]).split("_")[1],
        }
    return Preset(_STUDY, {"records.csv": rows})
