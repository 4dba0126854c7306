"""The files of a WFDB record."""

from pathlib import Path

from cohort.errors import InputError
from cohort.io.sheets.text import decode, read_bytes

# The FLAC formats have no fixed size, so they are not here.
BYTES_PER_SAMPLE = {
    **{"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4},
    **{"212": 3 / 2, "310": 4 / 3, "311": 4 / 3},
}
_COMMON_BEAT_CODES = {1, 2, 3, 5, 8, 12}
"""N, L, R, V, A and paced."""


def header_that_names(path: Path) -> Path | None:
    """Find the header from itself, from the record's name, or from one of its signal files."""
    if path.suffix.lower() == ".hea" or not path.name:
        return path if path.is_file() else None
    if not path.is_file():
        return header if (header := path.with_name(f"{path.name}.hea")).is_file() else None
    beside = header_beside(path)
    return beside if beside and path in record_files(beside) else None


def header_beside(path: Path) -> Path | None:
    if not path.is_file():
        return None
    candidates = (path.with_name(f"{path.name}.hea"), path.with_suffix(".hea"))
    return next((header for header in candidates if header.is_file()), None)


def lone_annotations(path: Path) -> Path | None:
    """An annotation file stands for itself, unless its record has a signal.

    The format has no signature, so it is known by its end mark and by the codes of common beats.
    """
    if not path.is_file() or path.suffix.lower() in ("", ".dat") or path.stat().st_size < 4:
        return None
    if (header := header_beside(path)) and has_signal_file(header):
        return None
    with path.open("rb") as file:
        codes = [byte >> 2 for byte in file.read(4096)[1::2]]
        file.seek(-2, 2)
        has_end_mark = file.read() == b"\0\0"
    is_beats = 5 * sum(code in _COMMON_BEAT_CODES for code in codes) > len(codes)
    return path if has_end_mark and is_beats else None


def with_any_header(annotations: Path) -> list[Path]:
    return [annotations, *filter(None, [header_beside(annotations)])]


def has_signal_file(header: Path) -> bool:
    return any(file.suffix.lower() != ".hea" and file.is_file() for file in record_files(header))


def header_text(header: Path) -> str:
    return decode(read_bytes(header, max_megabytes=16), header)


def record_files(header: Path) -> list[Path]:
    """List the header, its segments' headers, and the signal files that they name."""
    names, multi_segment = _named_files(header)
    if not multi_segment:
        return [header, *(header.parent / name for name in names)]
    segments = [header.parent / f"{name}.hea" for name in names]
    signals = [header.parent / name for segment in segments for name in _named_files(segment)[0]]
    return [header, *segments, *signals]


def _named_files(header: Path) -> tuple[list[str], bool]:
    try:
        text = header_text(header)
    except InputError:
        return [], False  # opening the record reports this
    fields = [line.split()[0] for line in text.split("\n") if line.strip()]
    fields = [field for field in fields if not field.startswith("#")]
    names = [name for name in dict.fromkeys(fields[1:]) if name != "~"]
    return names, bool(fields) and "/" in fields[0]


def frames_in(file: Path, offset: int, frame_bytes: float) -> int:
    return max(int((file.stat().st_size - offset) / frame_bytes + 1e-6), 0)


def missing_file(file: Path, header: Path) -> str:
    return f"{file.name}, which {header.name} names, is missing"


def annotation_file(main_file: Path, name: str, folder: Path) -> Path:
    """Resolve an ending such as `atr` beside the recording, or a path from `folder`."""
    ending = name.removeprefix(".")
    if "." not in ending and "/" not in ending:
        is_itself = main_file.suffix.lower() == f".{ending.lower()}"
        return main_file if is_itself else main_file.with_suffix(f".{ending}")
    beside = main_file.parent / name
    return beside if not (folder / name).exists() and beside.exists() else folder / name


def require_end_mark(annotations: Path) -> None:
    """The format has no signature, so any even number of bytes would parse as something."""
    if not annotations.read_bytes().endswith(b"\0\0"):
        raise InputError(f"{annotations}: is cut short, or is not a WFDB annotation file.")
