"""Recognising the text exports of electrophysiology labs by their content."""

import re
from pathlib import Path

_SNIFFED_BYTES = 2048


def _begins_like(path: Path, pattern: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        # Dropping the zeros is enough to find ASCII words in UTF-16.
        start = file.read(_SNIFFED_BYTES).replace(b"\0", b"").decode("latin-1")
    return re.search(pattern, start, re.IGNORECASE) is not None


def find_bard(path: Path) -> Path | None:
    return path if _begins_like(path, r"(?s)\[Header\].*Channels exported") else None


def find_carto(path: Path) -> Path | None:
    return path if _begins_like(path, r"Raw ECG to MV \(gain\)") else None


def _beside(path: Path, ending: str) -> Path:
    upper = path.with_suffix(ending.upper())
    return (
        upper
        if upper.is_file() and not path.with_suffix(ending).is_file()
        else path.with_suffix(ending)
    )


def find_cardiolab(path: Path) -> Path | None:
    """Either of the two files leads to the description, the `.inf`."""
    if not path.is_file() or path.suffix.lower() in (".hea", ".dat"):
        return None
    return next(
        (f for f in (path, _beside(path, ".inf")) if _begins_like(f, "Data Sampling Rate")), None
    )


def cardiolab_files(description: Path) -> list[Path]:
    return [description, _beside(description, ".txt")]
