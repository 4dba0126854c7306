"""The text exports of Bard LabSystem, GE CardioLab and CARTO.

An export may name the patient. So only the fields that are needed are taken from it, and no
message quotes any other part.
"""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.errors import InputError
from cohort.io.readers.channels import cardiac_channels, millivolts_per
from cohort.io.readers.formats import cardiolab_files
from cohort.io.readers.source import LoadedSource
from cohort.io.sheets.text import decode, read_bytes

_MAX_MEGABYTES = 2048
_BARD_FULL_SCALE = 2**15
_CARTO_FS_HZ = 1000.0
_NUMBER = r"(\d*[.,]?\d+)"


def open_bard(path: Path) -> LoadedSource:
    """Samples are 16-bit counts, whose full scale is each channel's `Range`."""
    header, *data = re.split(r"(?im)^\[Data\] *\n", _text(path), maxsplit=1)
    top, *sections = re.split(r"(?im)^Channel #:", header)
    fs_hz = _field(top, "Sample Rate", path)
    names, units, gains = [], [], []
    for number, section in enumerate(sections, start=1):
        label = re.search(r"(?im)^Label:(.*)", section)
        scale = re.search(rf"(?im)^Range: *{_NUMBER} *(\S+)", section)
        if not label or not scale or _field(section, "Sample rate", path, fs_hz) != fs_hz:
            raise InputError(
                f"{path}: channel {number} lacks a Label or Range, or has a rate of its own."
            )
        to_mv = millivolts_per(scale[2])
        names.append(label[1].strip())
        units.append("mV" if to_mv else "mmHg")
        gains.append(float(scale[1].replace(",", ".")) * (to_mv or 1) / _BARD_FULL_SCALE)
    values = _samples("".join(data), len(names), path, ",") * np.array(gains)
    n_promised = int(_field(top, "Samples per channel", path, 0))
    return LoadedSource(fs_hz, names, units, values, n_promised)


def open_cardiolab(path: Path) -> LoadedSource:
    """The `.txt` file beside the description holds mV, or mmHg for pressures."""
    top, *listing = re.split(r"(?im)^Channel Number\s+Channel Label.*\n", _text(path), maxsplit=1)
    names = re.findall(r"(?m)^\s*\d+[ \t]+(\S.*?)\s*$", "".join(listing))
    samples_file = cardiolab_files(path)[1]
    values = _samples(_text(samples_file).replace(",", "."), len(names), samples_file, r"\s+")
    cardiac = cardiac_channels(names, ["mV"] * len(names))
    units = ["mV" if index in cardiac else "mmHg" for index in range(len(names))]
    n_promised = int(_field(top, "Points for Each Channel", path, 0))
    return LoadedSource(_field(top, "Data Sampling Rate", path), names, units, values, n_promised)


def open_carto(path: Path) -> LoadedSource:
    """Samples are counts at 1 kHz, a rate that the file does not state."""
    text = _text(path)
    listing = re.search(r"(?m)^[ \t]*(?:[^\s()=][^\n()=]*\(\d+\)[ \t]*)+\n", text)
    if not listing:
        raise InputError(f"{path}: has no line of channel names, such as M1(1) M2(2).")
    names = [name.strip() for name in re.findall(r"([^()]+)\(\d+\)", listing[0])]
    gain = _field(text[: listing.start()], r"Raw ECG to MV \(gain\)", path)
    values = gain * _samples(text[listing.end() :], len(names), path, r"\s+")
    return LoadedSource(_CARTO_FS_HZ, names, ["mV"] * len(names), values)


OPENERS = {"Bard": open_bard, "CardioLab": open_cardiolab, "CARTO": open_carto}


def _text(path: Path) -> str:
    return decode(read_bytes(path, max_megabytes=_MAX_MEGABYTES), path)


def _field(text: str, name: str, path: Path, default: float | None = None) -> float:
    found = re.search(rf"(?im)^{name} *[:=] *{_NUMBER}", text)
    value = float(found[1].replace(",", ".")) if found else default
    if value is None or (default is None and value <= 0):
        raise InputError(f"{path}: gives no usable '{name.replace(chr(92), '')}'. Export it again.")
    return value


def _samples(text: str, n_channels: int, path: Path, separator: str) -> Floats:
    """A last line that breaks off is dropped; any other fault in the numbers is refused."""
    fault = InputError(
        f"{path}: its samples are not {n_channels} numbers to a line. Export it again."
    )
    lines = io.StringIO(re.sub(r"(?m),[ \t]*$", "", text))
    try:
        table = pd.read_csv(lines, sep=separator, header=None, dtype=float)
    except ValueError:
        raise fault from None
    values = table.to_numpy()
    values = values[:-1] if np.isnan(values[-1, -1]) else values
    if not n_channels or values.shape[1] != n_channels or np.isnan(values).any():
        raise fault
    return values
