"""`cohort digitize`."""

import re
from collections.abc import Sequence
from pathlib import Path

from cohort.errors import warn
from cohort.io.sheets.text import read_bytes
from cohort.paper.digitizing import Options, digitize
from cohort.paper.layouts import parse_box
from cohort.paper.scans import open_scan
from cohort.paper.writing import overlay, require_free_name, write_record
from cohort.report.wording import counted


def digitize_scan(
    scan: Path,
    out: Path,
    boxes: Sequence[str],
    *,
    rhythm_lead: str,
    dpi: float | None,
    page: int,
    mm_per_s: float,
    mm_per_mv: float,
) -> None:
    stem = out.with_name(out.name.removesuffix(".hea")) if out.name else out
    if out.is_dir():
        stem = out / (re.sub(r"[^A-Za-z0-9_-]+", "_", scan.stem) + f"_{page}" * (page > 1))
    require_free_name(stem)
    options = Options([*map(parse_box, boxes)], rhythm_lead, dpi, mm_per_s, mm_per_mv)
    found = digitize(open_scan(read_bytes(scan, max_megabytes=500), str(scan), page), options)
    for note in found.notes:
        warn(note)
    header = write_record(found, overlay(found), stem)
    seconds = len(found.signal_mv) / found.fs_hz
    print(
        f"Wrote {header}: {counted(len(found.leads), 'lead')}, {seconds:.1f} s at {found.fs_hz:.1f} Hz."
    )
    print(f"Check the traces in {header.with_suffix('.overlay.png')}.")
