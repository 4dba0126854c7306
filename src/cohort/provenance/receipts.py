"""A receipt: what one job was given and what it wrote. It is written last, so it also says "done"."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from cohort.errors import InputError
from cohort.io.results.atomic import read_json, write_json
from cohort.provenance.digests import sha256_of

FOLDER = Path("results/_provenance")
FORMAT_VERSION = 1


class Written(NamedTuple):
    sha256: str
    n_bytes: int
    modified_ns: int


@dataclass(frozen=True)
class Receipt:
    name: str
    """The rule, study and batch, as in `measure/pre_af/b0-b`."""
    key: str
    """The hash of all that the job depended on."""
    job: dict[str, Any]
    inputs: dict[str, str]
    outputs: dict[str, Written]
    software: dict[str, str]
    """The versions of `cohort` and `python`, and the `cpu`, which early receipts lack."""
    started: str
    ended: str
    cpu_s: float

    @property
    def rule(self) -> str:
        return str(self.job["rule"])

    def write(self) -> None:
        write_json(receipt_file(self.name), {"format_version": FORMAT_VERSION, **vars(self)})


def receipt_file(name: str) -> Path:
    return FOLDER / f"{name}.json"


def read_receipt(name: str, study_folder: Path = Path()) -> Receipt | None:
    """Return None for one that is missing or damaged; its job is then simply out of date."""
    file = study_folder / receipt_file(name)
    try:
        content = read_json(file)
        version = content.pop("format_version")
        if version <= FORMAT_VERSION:
            outputs = {path: Written(*entry) for path, entry in content.pop("outputs").items()}
            return Receipt(outputs=outputs, **content)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    raise InputError(f"{file}: was written by a later release of cohort. Upgrade it.")


def receipt_names(study_folder: Path = Path()) -> list[str]:
    folder = study_folder / FOLDER
    files = folder.rglob("[!._]*.json")
    return sorted(file.relative_to(folder).as_posix().removesuffix(".json") for file in files)


def receipts_in(study_folder: Path = Path(), rule: str = "") -> Iterator[Receipt]:
    """Yield all that can be read, or those of one rule."""
    for name in receipt_names(study_folder):
        if name.startswith(rule) and (receipt := read_receipt(name, study_folder)):
            yield receipt


def files_in(outputs: Iterable[Path]) -> Iterator[Path]:
    for path in outputs:
        inside = sorted(path.rglob("[!.]*")) if path.is_dir() else [path]
        yield from (file for file in inside if file.is_file())


def describe(files: Iterable[Path]) -> dict[str, Written]:
    described = {}
    for file in files:
        status = file.stat()
        described[file.as_posix()] = Written(sha256_of(file), status.st_size, status.st_mtime_ns)
    return described
