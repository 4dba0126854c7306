"""Text as people's editors and spreadsheets save it."""

import codecs
import re
import unicodedata
from pathlib import Path

from cohort.errors import InputError

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, *, max_megabytes: int) -> bytes:
    try:
        if path.stat().st_size > max_megabytes * 2**20:
            raise InputError(f"{path}: is over {max_megabytes} MB. Is it the right file?")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def decode(content: bytes, path: Path) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as a newline."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":
                _check_guess(content, text, path)
            return re.sub(r"\r+\n|\r", "\n", text).removesuffix("\x1a")
    raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8.")


def _check_guess(content: bytes, text: str, path: Path) -> None:
    """Any bytes decode as Windows-1252, so look for signs that they are something else."""
    as_utf8 = content.decode("utf-8", errors="replace")
    if len(re.findall("[^\0-\x7f\ufffd]", as_utf8)) > as_utf8.count("\ufffd"):
        line = as_utf8[: as_utf8.index("\ufffd")].count("\n") + 1
        raise InputError(f"{path}, line {line}: is not UTF-8, as the rest is. Retype that line.")
    if re.search("[^\0-\x7f]{3}", text):
        raise InputError(f"{path}: is neither UTF-8 nor Western European text. Save it as UTF-8.")


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKED_ENCODINGS:
        if content.startswith(mark):
            return [encoding]
    if b"\0" in content[:2]:
        return ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]


def tidy(cell: str) -> str:
    """Drop outer spaces and invisible marks, and spell each accent one way."""
    visible = re.sub("[\ufeff\u200b\u200e\u200f]", "", cell).replace("\xa0", " ")
    return unicodedata.normalize("NFC", visible).strip()
