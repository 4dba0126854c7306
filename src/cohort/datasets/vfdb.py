"""The MIT-BIH Malignant Ventricular Ectopy Database: 22 records of 16 patients."""

from pathlib import Path

from cohort.datasets.preset import Preset, record_rows

_RECORDS_BY_SUBJECT = (
    *(
        ("418", "419"),
        ("420",),
        ("421", "422"),
        ("423",),
        ("424",),
        ("425", "605"),
        ("426",),
        ("427",),
    ),
    *(
        ("428", "429", "430"),
        ("602",),
        ("607",),
        ("609", "610"),
        ("611",),
        ("612",),
        ("614",),
        ("615",),
    ),
)
SUBJECT_BY_RECORD = {record: n for n, own in enumerate(_RECORDS_BY_SUBJECT) for record in own}
STUDY = """\
  vt_vf:
    kind: vt_vf
    alpha: 0.05
    prediction:
      sinus_vs_vt_vf: {negative: NSR, positive: [VT, VF]}
      vt_vs_vf: {negative: VT, positive: VF}
"""


def build(data: Path) -> Preset:
    rows = record_rows(data, "vfdb", "|".join(SUBJECT_BY_RECORD), subject_of=SUBJECT_BY_RECORD.get)
    return Preset(STUDY, {"records.csv": rows})
