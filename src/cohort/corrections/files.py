"""A record's corrections on disk: `corrections/RECORD.json`, with its earlier revisions beside it."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from cohort.corrections.edits import Edit, Status
from cohort.errors import InputError
from cohort.io.readers.formats import recording_files
from cohort.io.results.atomic import file_stem, replacing, write_text
from cohort.io.sheets.text import decode, read_bytes
from cohort.provenance.digests import FileHashes

FOLDER = Path("corrections")
FORMAT_VERSION = 1
_MAX_MEGABYTES = 64


class Conflict(Exception):
    """The file, or the recording, is no longer the one that the page was showing."""


class Corrections(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    format_version: int = FORMAT_VERSION
    record: str
    recording_sha256: dict[str, str]
    """Of each of the recording's files. Their names may change."""
    revision: int = 1
    edits: list[Edit]

    @property
    def effective(self) -> list[dict[str, Any]]:
        return [edit.model_dump(mode="json") for edit in self.edits if not isinstance(edit, Status)]

    def belong_to(self, hashes: dict[str, str]) -> bool:
        return sorted(hashes.values()) == sorted(self.recording_sha256.values())


def file_of(record: str) -> Path:
    return FOLDER / f"{file_stem(record)}.json"


def hashes_of(recording: Path, hashes: FileHashes | None = None) -> dict[str, str]:
    known = hashes or FileHashes(None)
    return {file.name: known.sha256(file) or "" for file in recording_files(recording)}


def changed_recording(file: Path, record: str) -> str:
    return (
        f"{file}: these corrections were made on another recording than {record} is now, as its hash "
        "shows. Put that recording back, or move this file away and review the record again."
    )


def describe_fault(error: ValidationError) -> str:
    first = error.errors()[0]
    place = [
        f"edit {key + 1}" if isinstance(key, int) else key for key in first["loc"] if key != "edits"
    ]
    return f"{', '.join(place)}: {first['msg'].removeprefix('Value error, ').removesuffix('.')}."


def read_corrections(file: Path) -> Corrections:
    try:
        content = json.loads(decode(read_bytes(file, max_megabytes=_MAX_MEGABYTES), file))
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: is not valid JSON ({error.msg}).") from None
    except RecursionError:
        raise InputError(f"{file}: is nested too deeply.") from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{file}: was written by a later release of cohort. Upgrade it.")
    try:
        return Corrections.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{file}: {describe_fault(error)}") from None


def tag_of(file: Path) -> str:
    """Stands for the file as it is now; a save must quote it."""
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.exists() else ""


def save_corrections(record: str, hashes: dict[str, str], edits: Sequence[Edit], tag: str) -> None:
    file = file_of(record)
    with _locked():
        if tag_of(file) != tag:
            raise Conflict(
                "Somebody, or another tab, has saved this record since you opened it. Nothing was "
                "overwritten, and your changes are still on this page."
            )
        earlier = FOLDER / "earlier" / file.stem
        revision = (
            max((int(f.stem) for f in earlier.glob("*.json") if f.stem.isdecimal()), default=0) + 1
        )
        if tag:
            with replacing(earlier / f"{revision:04d}.json") as scratch:
                scratch.write_bytes(file.read_bytes())
        new = Corrections(
            record=record, recording_sha256=hashes, revision=revision + bool(tag), edits=list(edits)
        )
        write_text(file, _one_edit_a_line(new))


def _one_edit_a_line(corrections: Corrections) -> str:
    """So that the file reads, and compares in version control, edit by edit."""
    content = corrections.model_dump(mode="json")
    edits = [
        dict(sorted(edit.items(), key=lambda item: item[0] in ("by", "at")))
        for edit in content.pop("edits")
    ]
    lines = ",\n".join(f"    {json.dumps(edit, ensure_ascii=False)}" for edit in edits)
    head = json.dumps(content, indent=2, ensure_ascii=False).removesuffix("\n}")
    return f'{head},\n  "edits": [\n{lines}\n  ]\n}}\n'


@contextmanager
def _locked() -> Iterator[None]:
    import fcntl  # which Windows lacks, and which reading corrections does not need

    FOLDER.mkdir(exist_ok=True)
    with (FOLDER / ".lock").open("a") as file:
        with suppress(OSError):  # a file system without locks
            fcntl.flock(file, fcntl.LOCK_EX)
        yield
