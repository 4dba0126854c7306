"""A scan's leads as signals."""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageChops
from scipy import ndimage

from cohort.arrays import Floats
from cohort.errors import InputError
from cohort.paper import grid
from cohort.paper.checks import limb_leads_agree, meeting_traces, require_named_strip
from cohort.paper.layouts import Box, parse_box, three_by_four
from cohort.paper.scans import Scan
from cohort.paper.tracing import INK, Trace, follow_trace

MIN_DPI, ADVISED_DPI = 145, 290
_MIN_FOUND, _MOSTLY_FOUND = 0.5, 0.95
_MIN_CONTRAST, _LIKE_LEVELS = 0.12, 5


class Options(NamedTuple):
    boxes: Sequence[Box] = ()
    """By default the sheet is 3x4, with a strip of `rhythm_lead` unless that is `none`."""
    rhythm_lead: str = "II"
    dpi: float | None = None
    mm_per_s: float = 25
    mm_per_mv: float = 10


class Digitized(NamedTuple):
    signal_mv: Floats
    """A sample for each column of pixels; NaN where the sheet does not show the lead."""
    fs_hz: float
    leads: list[str]
    image: Image.Image
    """The scan, set straight."""
    paths: list[Trace]
    source: str
    notes: list[str]


def digitize(scan: Scan, options: Options) -> Digitized:
    found = _read(scan, options)
    if options.boxes:
        return found
    if not limb_leads_agree(found.signal_mv, found.leads):
        with suppress(InputError):
            turned = _read(scan._replace(image=scan.image.rotate(180)), options)
            if limb_leads_agree(turned.signal_mv, turned.leads):
                found = turned._replace(notes=["The sheet was upside down.", *turned.notes])
    if not limb_leads_agree(found.signal_mv, found.leads):
        found.notes.append(
            "The limb leads do not add up as they should: the sheet may have another layout, or "
            "crossing traces."
        )
    require_named_strip(found.paths, scan.name)
    return found


def _read(scan: Scan, options: Options) -> Digitized:
    _require_resolution(scan, options.dpi)
    angle_deg = grid.skew_deg(_darkness(scan.image, of_grid=True))
    image = scan.image.rotate(angle_deg, Image.Resampling.BICUBIC, fillcolor="white")
    (dpi_x, dpi_y), basis, notes = _calibrate(scan, image, options.dpi)
    _require_resolution(scan, min(dpi_x, dpi_y))
    px_per_mm = dpi_x / grid.MM_AN_INCH
    ink = _ink(image, px_per_mm, scan.name)

    boxes = [_turned(box, angle_deg, scan) for box in options.boxes]
    if not boxes:
        strip = None
        if options.rhythm_lead.lower() != "none":
            strip = parse_box(f"{options.rhythm_lead}=0,0,1,1").lead
        boxes = three_by_four(ink, px_per_mm, strip, scan.name)
    paths = [_path(ink, box, px_per_mm, scan.name, notes) for box in boxes]
    notes += meeting_traces(paths, px_per_mm)
    # Of a lead that is shown twice, the longer trace stands.
    longest: dict[str, Trace] = {}
    for path in paths:
        if len(path.rows) > len(longest.setdefault(path.lead, path).rows):
            longest[path.lead] = path
    first = min(path.left for path in paths)
    n_samples = max(path.left + len(path.rows) for path in paths) - first
    signal_mv = np.full((n_samples, len(longest)), np.nan)
    mv_per_px = grid.millivolts_per_pixel(dpi_y, options.mm_per_mv)
    for lead_mv, (_, left, rows) in zip(signal_mv.T, longest.values(), strict=True):
        lead_mv[left - first :][: len(rows)] = (np.nanmedian(rows) - rows) * mv_per_px
    if dpi_x < ADVISED_DPI:
        notes.append(f"At {dpi_x:.0f} dpi, P waves are coarse; 300 or more is better.")
    source = (
        f"Digitized by cohort from a scan with SHA-256 {scan.sha256}: {dpi_x:.1f} dpi ({basis}), "
        f"{options.mm_per_s:g} mm/s, {options.mm_per_mv:g} mm/mV, turned by {angle_deg:.2f} degrees."
    )
    fs_hz = grid.samples_per_second(dpi_x, options.mm_per_s)
    return Digitized(signal_mv, fs_hz, list(longest), image, paths, source, notes)


def _require_resolution(scan: Scan, dpi: float | None) -> None:
    if min(scan.image.size) < 100:
        raise InputError(
            f"{scan.name}: is only {scan.image.width} by {scan.image.height} pixels, too low a resolution."
        )
    if dpi is not None and dpi < MIN_DPI:
        raise InputError(
            f"{scan.name}: its resolution of {dpi:.0f} dpi is too low; a P wave would be "
            f"{0.1 / grid.millivolts_per_pixel(dpi):.0f} pixels high. Scan it again, at 300 dpi or more."
        )


def _darkness(image: Image.Image, *, of_grid: bool) -> Floats:
    """A coloured line is dark in some channel. The trace is read where the grid is palest."""
    channels = image.split()
    if of_grid:
        levels = np.asarray(reduce(ImageChops.darker, channels), np.float32)
    else:
        samples = np.asarray(image)[::7, ::7].reshape(-1, 3)
        means, darkest = samples.mean(axis=0), np.quantile(samples, 0.002, axis=0)
        is_pale = means >= means.max() - _LIKE_LEVELS
        levels = np.asarray(channels[int(np.where(is_pale, darkest, 255).argmin())], np.float32)
    return np.clip(1 - levels / max(float(np.quantile(levels[::9, ::9], 0.7)), 1), 0, 1)


def _calibrate(
    scan: Scan, image: Image.Image, given: float | None
) -> tuple[tuple[float, float], str, list[str]]:
    """The grid outranks the file, since a copier or a phone rescales without saying so."""
    darkness = _darkness(image, of_grid=True)
    stated = given or scan.dpi
    expected = stated and stated / grid.MM_AN_INCH
    across = grid.pixels_per_mm(np.median(darkness[::5], axis=0), expected)
    measured, notes = across and across * grid.MM_AN_INCH, []
    if measured and stated and abs(measured / stated - 1) > 0.03:
        origin = "given" if given else "of the file"
        notes.append(f"The grid shows {measured:.0f} dpi, not the {stated:.0f} {origin}.")
    if given:
        return (given, given), "as given", notes
    if across and measured:
        down = grid.pixels_per_mm(np.median(darkness[:, ::5], axis=1), across) or across
        down = down if abs(down / across - 1) < 0.1 else across
        return (measured, down * grid.MM_AN_INCH), "from the grid", notes
    if scan.dpi:
        notes.append("No grid was found, so the scale is the file's own.")
        return (scan.dpi, scan.dpi), "from the file", notes
    raise InputError(
        f"{scan.name}: shows no grid and states no resolution, so its scale is unknown. Give --dpi; "
        "if the grid is too fine to see, the resolution is too low."
    )


def _ink(image: Image.Image, px_per_mm: float, name: str) -> Floats:
    """Return darkness without the grid, in units of the trace's own."""
    left = grid.without_grid(_darkness(image, of_grid=False), px_per_mm)
    # A trace crosses nearly every column, and is the darkest thing in it.
    tops = np.sort(left[:, ::3].max(axis=0))
    if (full := float(tops[int(0.75 * len(tops))])) < _MIN_CONTRAST:
        raise InputError(f"{name}: shows no trace that is darker than its grid.")
    return left / np.float32(full)


def _turned(box: Box, angle_deg: float, scan: Scan) -> Box:
    width, height = scan.image.size
    if box.right > width * 1.01 or box.bottom > height * 1.01:
        raise InputError(
            f"{scan.name}: the box of {box.lead} lies outside its {width} by {height} pixels."
        )
    x, y = (box.left + box.right - width) / 2, (box.top + box.bottom - height) / 2
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    dx, dy = x * cos + y * sin - x, y * cos - x * sin - y
    return Box(box.lead, box.left + dx, box.top + dy, box.right + dx, box.bottom + dy)


def _path(ink: Floats, box: Box, px_per_mm: float, name: str, notes: list[str]) -> Trace:
    left, top, right, bottom = (max(round(edge), 0) for edge in box[1:5])
    part = ink[top:bottom, left:right]
    if min(part.shape) < 2 * px_per_mm:
        raise InputError(f"{name}: the box of {box.lead} is under 2 mm across.")
    by_row = ndimage.gaussian_filter1d((part > INK).sum(axis=1).astype(float), px_per_mm)
    baseline = float(by_row.argmax()) if box.baseline is None else box.baseline - top
    rows = follow_trace(part, baseline, px_per_mm)
    if (found := np.isfinite(rows).mean()) < _MIN_FOUND:
        raise InputError(f"{name}: no trace runs through the box of {box.lead}.")
    if found < _MOSTLY_FOUND:
        notes.append(f"{box.lead} has gaps, over {100 * (1 - found):.0f} % of its box.")
    if np.nanmin(rows) < 0.4 * px_per_mm or np.nanmax(rows) > len(part) - 0.4 * px_per_mm:
        notes.append(f"{box.lead} touches the edge of its box, and may be cut off.")
    return Trace(box.lead, left, top + rows)
