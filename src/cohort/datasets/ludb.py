"""The Lobachevsky University database: one resting 12-lead ECG of each person."""

import re
from pathlib import Path

from cohort.datasets.preset import Preset
from cohort.io.readers.wfdb.files import header_text

_STUDY = """\
  # Left atrial hypertrophy (LAH) against none. Each header's gains scale its leads to 1 mV, so the
  # sheet gives one gain for the raw counts. The cardiologists' marks serve only for comparison.
  pwave_indices:
    kind: pwave_indices
    delineators: [default, wavelet, phasor, acl]
"""
_ASSUMED_COUNTS_PER_MV = 1000


def build(data: Path) -> Preset:
    """The headers hold all that `ludb.csv` does. PhysioNet keeps them in the subfolder `data`."""
    headers = [
        h for folder in (data, data / "data") for h in folder.glob("*.hea") if h.stem.isdecimal()
    ]
    rows: list[dict[str, object]] = []
    for header in sorted(headers, key=lambda header: int(header.stem)):
        text = header_text(header)
        # The oldest are given as ">89".
        age, sex = (re.search(rf"<{key}>: *>?(\w+)", text) for key in ("age", "sex"))
        rows.append(
            {
                "path": header,
                "record": header.stem,
                "subject": header.stem,
                "group": "LAH" if "left atrial hypertrophy" in text.lower() else "none",
                "reference": "ii" if header.with_suffix(".ii").is_file() else "",
                "counts_per_mv": _ASSUMED_COUNTS_PER_MV,
                "age": age[1] if age else "",
                "sex": sex[1] if sex else "",
                "dataset": "ludb",
            }
        )
    return Preset(_STUDY, {"records.csv": rows})
