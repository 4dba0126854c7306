"""A digitized ECG on disk: a WFDB record, and a picture by which to check it."""

import re
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from cohort.ecg.rhythm.spans import runs
from cohort.errors import InputError
from cohort.io.results.atomic import replacing, write_text
from cohort.paper.digitizing import Digitized
from cohort.report.colours import BLUE, GREEN, VERMILION

_COUNTS_PER_MV, _INVALID = 1000, -32768
_PICTURE_PX = 3300


def _files(stem: Path) -> list[Path]:
    return [stem.with_name(stem.name + ending) for ending in (".hea", ".dat", ".overlay.png")]


def require_free_name(stem: Path) -> None:
    if not re.fullmatch(r"[A-Za-z0-9_-]+", stem.name):
        raise InputError(
            f"{stem}: a WFDB record's name has only ASCII letters, digits, '_' and '-'."
        )
    if taken := [file for file in _files(stem) if file.exists()]:
        raise InputError(f"{taken[0]}: already exists, and is left as it is. Choose another name.")


def overlay(found: Digitized) -> Image.Image:
    factor = max(found.image.width // _PICTURE_PX, 1)
    picture = found.image.reduce(factor)
    picture = Image.blend(picture, Image.new("RGB", picture.size, "white"), 0.45)
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(picture.width // 80)
    for index, (lead, left, rows) in enumerate(found.paths):
        colour = (BLUE, VERMILION, GREEN)[(index + index // 3) % 3]
        points = np.column_stack([left + np.arange(len(rows)) + 0.5, rows + 0.5]) / factor - 0.5
        for start, stop in runs(np.isfinite(rows)):
            pen.line(points[start:stop].ravel().tolist(), colour, width=2)
        below = np.nanmedian(points[:, 1]) + picture.width / 100
        pen.text((left / factor + 10, below), lead, colour, font)
    return picture


def write_record(found: Digitized, picture: Image.Image, stem: Path) -> Path:
    """Return the header, which is written last: where it is, the record is whole."""
    header, samples, picture_file = _files(stem)
    counts = np.clip(np.round(found.signal_mv * _COUNTS_PER_MV), -32767, 32767)
    counts = np.nan_to_num(counts, nan=_INVALID).astype("<i2")
    with replacing(samples) as scratch:
        counts.tofile(scratch)
    with replacing(picture_file) as scratch:
        picture.save(scratch, "PNG", compress_level=3)
    lines = [f"{stem.name} {len(found.leads)} {found.fs_hz:.3f} {len(counts)}"]
    lines += [
        f"{samples.name} 16 {_COUNTS_PER_MV}/mV 16 0 {own[0]} {own.sum(dtype=np.int16)} 0 {lead}"
        for lead, own in zip(found.leads, counts.T, strict=True)
    ]
    write_text(header, "\n".join([*lines, f"# {found.source}", ""]))
    return header
