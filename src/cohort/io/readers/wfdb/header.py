"""Opening a WFDB record by its header."""

import re
from pathlib import Path

from cohort.errors import InputError
from cohort.io.readers.source import SignalSource
from cohort.io.readers.wfdb.fast_signals import open_plain
from cohort.io.readers.wfdb.files import BYTES_PER_SAMPLE, header_text

_SIGNAL_LINE = re.compile(
    rf"[!-~]+\s+({'|'.join(BYTES_PER_SAMPLE)}|0|508|516|524)(x\d+)?(:\d+)?(\+\d+)?"
    r"(\s+-?\d*\.?\d*(e[+-]?\d+)?(\(-?\d+\))?(/\S*)?(\s+-?\d+(\s.*)?|\s+[A-Za-z].*)?)?"
)
_RECORD_LINE = re.compile(r"\S+\s+\d+(\s+\d*\.?\d+\.?(/\S+)?(\s+\d+(\s.*)?)?)?")


def open_wfdb(header_file: Path) -> SignalSource:
    if b"\0" in header_file.read_bytes()[:4]:
        raise InputError(f"{header_file}: is in UTF-16. Save it as plain ASCII text.")
    stripped = [line.strip() for line in header_text(header_file).split("\n")]
    lines = [line for line in stripped if line and not line.startswith("#")]
    comments = [line.strip("# \t") for line in stripped if line.startswith("#")]
    _check_lines(header_file, lines)
    if plain := open_plain(header_file, lines, comments):
        return plain
    from cohort.io.readers.wfdb.library_signals import WfdbSource

    return WfdbSource(header_file, lines)


def _check_lines(header_file: Path, lines: list[str]) -> None:
    """The library misreads a garbled rate or gain without a word."""
    if not lines or not _RECORD_LINE.fullmatch(lines[0]):
        raise InputError(
            f"{header_file}: is not a valid WFDB header. Its first line should give a name, "
            "the number of signals, the rate and the length."
        )
    for line in lines[1:] if "/" not in lines[0].split()[0] else ():
        if not _SIGNAL_LINE.fullmatch(line):
            raise InputError(
                f"{header_file}: cannot read the line '{line[:80]}'. It should give a file name in "
                "ASCII, a WFDB format, a gain such as 200.5/mV, and whole numbers."
            )
