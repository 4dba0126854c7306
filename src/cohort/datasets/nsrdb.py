"""The MIT-BIH Normal Sinus Rhythm Database. Each record is one person."""

from contextlib import suppress
from pathlib import Path

from cohort.datasets.preset import HOLTER_STUDY, Preset, record_rows
from cohort.io.readers.wfdb.files import header_text
from cohort.io.sheets.numbers import parse_seconds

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


def build(data: Path) -> Preset:
    rows = record_rows(data, "nsrdb", r"1[6-9]\d{3}", labels_as="reference")
    windows: list[dict[str, object]] = []
    for name in sorted(_CONTROL_HOURS.keys() & {row["record"] for row in rows}):
        with suppress(IndexError, ValueError):  # a header without a clock time
            begins_s = parse_seconds(header_text(data / f"{name}.hea").split("\n")[0].split()[4])
            start_s = (parse_seconds(_CONTROL_HOURS[name]) - begins_s) % _DAY_S
            windows.append(
                {
                    "record": name,
                    "window": "hour",
                    "start_s": start_s,
                    "end_s": start_s + _EXCERPT_S,
                }
            )
    if not windows:
        return Preset(HOLTER_STUDY, {"records.csv": rows})
    return Preset(HOLTER_STUDY + _CONTROL_STUDY, {"records.csv": rows, "windows.csv": windows})
