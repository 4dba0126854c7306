"""Finding a recording's format and files. Planning a run uses this, so imports stay light."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cohort.errors import InputError
from cohort.io.readers.wfdb.files import (
    header_beside,
    header_that_names,
    lone_annotations,
    record_files,
    with_any_header,
)

if TYPE_CHECKING:
    from cohort.io.readers.source import SignalSource

_TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".asc", ".tab", ".rr", ".rri", ".ibi")
_SNIFFED_BYTES = 2048
_SIGNATURES = {
    "EDF": rb"0 {7}|\xffBIOSEMI",
    "ISHNE": rb"ISHNE1\.0",
    "MATLAB": rb"MATLAB \d",
}


@dataclass(frozen=True)
class Format:
    name: str
    main_file: Callable[[Path], Path | None]
    """The file to open, if the path leads to a recording of this format."""
    files: Callable[[Path], list[Path]] = lambda path: [path]
    """Every file that the recording is made of."""

    def open(self, path: Path, fs_hz: float | None) -> "SignalSource":
        """`fs_hz` is for a file that states none. Each reader is imported here, for its own files."""
        if self.name == "WFDB":
            from cohort.io.readers.wfdb.header import open_wfdb

            return open_wfdb(path)
        if self.name == "EDF":
            from cohort.io.readers.edf import EdfSource

            return EdfSource(path)
        if self.name == "ISHNE":
            from cohort.io.readers.ishne import IshneSource

            return IshneSource(path)
        if self.name == "MATLAB":
            from cohort.io.readers.matlab import open_matlab

            return open_matlab(path, fs_hz)
        if self.name == "text":
            from cohort.io.readers.text_signals import open_text

            return open_text(path, fs_hz)
        if self.name in ("WFDB annotations", "Polar"):
            from cohort.io.readers.beat_files import open_annotations, open_polar

            return (open_polar if self.name == "Polar" else open_annotations)(path, fs_hz)
        from cohort.io.readers.lab_signals import OPENERS

        return OPENERS[self.name](path)


def has_signature(path: Path, name: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(256)
    # A column of numbers may also begin with a zero and spaces.
    return re.match(_SIGNATURES[name], start) is not None and not (name == "EDF" and b"\n" in start)


def _begins_like(path: Path, pattern: str) -> bool:
    """The text exports of electrophysiology labs are known by the words near their start."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        # Dropping the zeros is enough to find ASCII words in UTF-16.
        start = file.read(_SNIFFED_BYTES).replace(b"\0", b"").decode("latin-1")
    return re.search(pattern, start, re.IGNORECASE) is not None


def _beside(path: Path, ending: str) -> Path:
    lower, upper = path.with_suffix(ending), path.with_suffix(ending.upper())
    return upper if upper.is_file() and not lower.is_file() else lower


def _find_cardiolab(path: Path) -> Path | None:
    """Either of the two files leads to the description, the `.inf`."""
    if not path.is_file() or path.suffix.lower() in (".hea", ".dat"):
        return None
    candidates = (path, _beside(path, ".inf"))
    return next((file for file in candidates if _begins_like(file, "Data Sampling Rate")), None)


def cardiolab_files(description: Path) -> list[Path]:
    return [description, _beside(description, ".txt")]


def _by_words(name: str, pattern: str) -> Format:
    return Format(name, lambda path: path if _begins_like(path, pattern) else None)


def _by_signature(name: str) -> Format:
    return Format(name, lambda path: path if has_signature(path, name) else None)


def _by_ending(name: str, *endings: str) -> Format:
    return Format(
        name, lambda path: path if path.suffix.lower() in endings and path.is_file() else None
    )


_FORMATS = (
    Format("WFDB", header_that_names, record_files),
    *map(_by_signature, _SIGNATURES),
    _by_words("Bard", r"(?s)\[Header\].*Channels exported"),
    _by_words("CARTO", r"Raw ECG to MV \(gain\)"),
    Format("CardioLab", _find_cardiolab, cardiolab_files),
    _by_words("Polar", r"(?s)\[Params\].*Interval="),
    _by_ending("text", *_TEXT_ENDINGS),
    # Without its signature such a file is damaged, which its own reader can say best.
    _by_ending("EDF", ".edf", ".bdf"),
    _by_ending("MATLAB", ".mat"),
    Format("WFDB annotations", lone_annotations, with_any_header),
    Format("WFDB", header_beside, record_files),
    _by_ending("ISHNE", ".ecg"),
)


def find_format(path: Path) -> tuple[Format, Path]:
    try:
        for file_format in _FORMATS:
            if main_file := file_format.main_file(path):
                return file_format, main_file
        is_file = path.is_file()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from None
    if is_file:
        raise InputError(
            f"{path}: is not EDF, ISHNE, MATLAB, text ({', '.join(_TEXT_ENDINGS)}), a lab's export "
            "or a file of beats, and has no WFDB header (.hea) beside it."
        )
    if re.search(r"(^|/)[A-Za-z]:/", path.as_posix()):
        raise InputError(
            f"{path}: lies on a Windows drive, which is not here. Start the path at the study folder."
        )
    raise InputError(f"{path}: no such recording. Check the name and the folder.")


def recording_files(path: Path) -> list[Path]:
    """Return a recording's files, the main one first, whether or not the others exist."""
    file_format, main_file = find_format(path)
    return file_format.files(main_file)
