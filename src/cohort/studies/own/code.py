"""Finding and loading a user's code. Nothing but `load` runs it."""

import hashlib
import os
import sys
import traceback
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from cohort.config.records_sheet import local_path
from cohort.errors import InputError
from cohort.fingerprint import files_matching, module_files
from cohort.report.wording import Feature

NULL_REASONS = "extra_null_reasons"


@dataclass(frozen=True)
class OwnCode:
    """What a user's module declares. Jobs carry this, so that most need not load the module."""

    name: str
    """As in config.yaml: a path that ends in `.py`, or the name of an entry point."""
    is_kind: bool
    docstring: str
    features: dict[str, Feature]
    chooses_windows: bool
    given: dict[str, Any] = field(default_factory=dict)
    """The keys of config.yaml that are the user's own, as they were written."""
    further_files: list[str] = field(default_factory=list)
    """What it imported or named as data when it was loaded, from its own folder onwards."""

    def files(self) -> list[Path]:
        entries = entry_files(self.name)
        further = [(entries[-1].parent / name).resolve() for name in self.further_files]
        return entries + [file for file in further if file.is_file()]


def features_in(own_code: Iterable[OwnCode]) -> dict[str, Feature]:
    return {name: feature for code in own_code for name, feature in code.features.items()}


def columns_of(own_code: list[OwnCode]) -> dict[str, str]:
    reasons = {} if all(code.is_kind for code in own_code) else {NULL_REASONS: "str"}
    return dict.fromkeys(features_in(own_code), "float64") | reasons


@cache
def installed() -> dict[str, str]:
    """The modules that installed packages offer, by name."""
    return {entry.name: entry.module for entry in metadata.entry_points(group="cohort.studies")}


def entry_files(name: str, folder: Path = Path()) -> list[Path]:
    """Return the files that loading runs first: its packages', if any, and last its own."""
    if name.endswith(".py"):
        if not (file := folder / local_path(name)).is_file():
            raise InputError(f"{file}: no such file. Its path starts at the study folder.")
        return [file.resolve()]
    module = installed()[name]
    # Asking for a module inside a package would run that package.
    spec = find_spec(module.partition(".")[0])
    places = spec and (spec.submodule_search_locations or [spec.origin or ""])
    if files := [
        file for place in places or () for file in module_files(Path(place).parent, module)
    ]:
        return files
    raise InputError(f"{name}: its module {module} has no source file. Install its package again.")


@cache
def _load(name: str, file: Path) -> tuple[ModuleType, list[str]]:
    module, files = (
        _import(file) if name.endswith(".py") else (import_module(installed()[name]), [])
    )
    patterns = getattr(module, "DATA_FILES", [])
    for pattern in [patterns] if isinstance(patterns, str | Path) else patterns:
        if not (found := files_matching(str(pattern), file.parent)):
            raise FileNotFoundError(f"DATA_FILES names '{pattern}', which matches no file.")
        files += found
    return module, sorted({os.path.relpath(own, file.parent) for own in files})


def load(name: str, folder: Path = Path()) -> tuple[ModuleType, list[str]]:
    """Return the module and its `further_files`."""
    file = entry_files(name, folder)[-1]
    try:
        return _load(name, file)
    except (Exception, SystemExit) as error:
        frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
        if isinstance(error, SyntaxError):
            frames.append((error.filename or "", error.lineno))
        own = [f"{path}, line {n}" for path, n in frames if Path(path).is_relative_to(file.parent)]
        raise InputError(f"{[file, *own][-1]}: {type(error).__name__}: {error}") from None


def _import(file: Path) -> tuple[ModuleType, list[Path]]:
    """Its folder stands as a package, so that it can import its neighbours in either way."""
    package = ModuleType(f"_own_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    package.__path__ = [str(file.parent)]
    sys.modules[package.__name__] = package
    known, usual = set(sys.modules), (sys.path, sys.dont_write_bytecode)
    # Python's bytecode goes by dates, and so could outlive an edit.
    sys.path, sys.dont_write_bytecode = [*sys.path, str(file.parent)], True
    files: list[Path] = []
    try:
        return import_module(f"{package.__name__}.{file.stem}"), files
    finally:
        roots = {file.parent, *(Path(p).resolve() for p in sys.path if p not in usual[0])}
        # Another study's folder may have other files under the same names, so these are forgotten.
        for name in sorted(set(sys.modules) - known, reverse=True):
            origin = getattr(sys.modules[name], "__file__", None)
            places = [origin] if origin else getattr(sys.modules[name], "__path__", [])
            found = {Path(place).resolve() for place in places}
            if any(found & {*module_files(r, name), r / name.replace(".", "/")} for r in roots):
                files += filter(Path.is_file, found)
                del sys.modules[name]
        sys.path, sys.dont_write_bytecode = usual
