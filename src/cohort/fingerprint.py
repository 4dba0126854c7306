"""A fingerprint of some code and of all that it imports. The code is read, and never run."""

import ast
import glob
import hashlib
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import cohort

_PACKAGE = Path(__file__).resolve().parent
# Of cohort's own libraries, only these can change a result.
_DISTRIBUTION_BY_MODULE = {
    **{name: name for name in ("jinja2", "matplotlib", "numba", "numpy", "pandas", "pingouin")},
    **{name: name for name in ("edfio", "h5py", "llvmlite", "pyarrow", "scipy", "wfdb")},
    "statsmodels": "statsmodels",
    "pywt": "pywavelets",
    "sklearn": "scikit-learn",
}
_BUILT_ON = {
    **dict.fromkeys(("matplotlib", "pandas", "pywavelets", "scipy", "wfdb"), ("numpy",)),
    **dict.fromkeys(("pingouin", "scikit-learn", "statsmodels"), ("numpy", "scipy")),
    "numba": ("numpy", "llvmlite"),
}
_installed = cache(metadata.packages_distributions)
_version = cache(metadata.version)


@dataclass(frozen=True)
class Code:
    sha256: str = ""
    packages: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    """The start of each file's hash, by which a dry run names what changed."""


class Source(NamedTuple):
    sha256: str
    imported: list[Path]
    libraries: list[str]
    data_files: list[Path]
    """These count as its code. A module lists their patterns in `DATA_FILES`."""


@cache
def fingerprint(*entry_files: Path) -> Code:
    sources = sources_behind(entry_files)
    libraries = {name for source in sources.values() for name in source.libraries}
    libraries |= {used for name in libraries for used in _BUILT_ON.get(name, ())}
    hashes = "".join(sorted(source.sha256 for source in sources.values()))
    return Code(
        sha256=hashlib.sha256(hashes.encode()).hexdigest(),
        packages={name: _version(name) for name in sorted(libraries)},
        files={f.relative_to(_root(f)).as_posix(): s.sha256[:12] for f, s in sources.items()},
    )


def sources_behind(entry_files: Sequence[Path]) -> dict[Path, Source]:
    """Return these files, and all that they import from cohort or from their own neighbours."""
    sources: dict[Path, Source] = {}
    waiting = [file.resolve() for file in entry_files]
    while waiting:
        file = waiting.pop()
        if file not in sources:
            sources[file] = _read(file)
            waiting += sources[file].imported
    return sources


def module_files(folder: Path, name: str) -> list[Path]:
    """The files that run when `name` is imported from there: its packages', and last its own."""
    files = []
    for part in filter(None, name.split(".")):
        folder /= part
        files += [f for f in (folder / "__init__.py", folder.with_suffix(".py")) if f.is_file()][:1]
    return files


def files_matching(pattern: str, folder: Path) -> list[Path]:
    """Unlike `Path.glob`, this takes an absolute pattern too."""
    names = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    return [folder / name for name in sorted(names) if (folder / name).is_file()]


@cache
def _root(file: Path) -> Path:
    """The folder that holds the file's outermost package, or the file if it is in none."""
    return next(folder for folder in file.parents if not (folder / "__init__.py").is_file())


@cache
def _read(file: Path) -> Source:
    content, names, data_files = file.read_bytes(), set(), []
    if file.suffix != ".py":
        return Source(hashlib.sha256(content).hexdigest(), [], [], [])
    for node in _statements(_parsed(content)):
        if isinstance(node, ast.Import):
            names |= {(0, alias.name) for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {(node.level, f"{node.module or ''}.{alias.name}") for alias in node.names}
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if getattr(target, "id", "") == "DATA_FILES":
                patterns = [n.value for n in ast.walk(node) if isinstance(n, ast.Constant)]
                data_files += [f for own in patterns for f in files_matching(str(own), file.parent)]
    digest = hashlib.sha256(content + b"".join(map(Path.read_bytes, data_files)))
    source = Source(digest.hexdigest(), [], [], data_files)
    if (file.parent / "__init__.py").is_file():
        source.imported.append(file.parent / "__init__.py")
    if b"cohort" in content and not file.is_relative_to(_PACKAGE):
        # The package imports its public names on first use, so their imports stand in no file.
        for name, module in cohort._MODULE_BY_NAME.items():
            if name.encode() in content:
                names.add((0, f"cohort.{module}"))
    for level, name in names:
        found, libraries = _find(name, level, file)
        source.imported.extend(found)
        source.libraries.extend(libraries)
    return source


def _find(name: str, level: int, importer: Path) -> tuple[list[Path], list[str]]:
    """Return the files behind an import, or else the libraries. `level` counts its leading dots."""
    top, root = name.partition(".")[0], _root(importer)
    if level:
        return module_files(importer.parents[min(level, len(importer.parents)) - 1], name), []
    if top == _PACKAGE.name:
        return _files_in_cohort(name), []
    if top in _DISTRIBUTION_BY_MODULE:
        return [], [_DISTRIBUTION_BY_MODULE[top]]
    if top in sys.stdlib_module_names or importer.is_relative_to(_PACKAGE):
        return [], []
    if top in _installed() and not importer.is_relative_to(root / top):
        return [], _installed()[top]
    return module_files(root, name) or module_files(importer.parent, name), []


@cache
def _files_in_cohort(name: str) -> list[Path]:
    """As `module_files`, but each of cohort's packages is looked up only once."""
    if not name:
        return []
    package, _, last = name.rpartition(".")
    own = module_files(_PACKAGE.parent / package.replace(".", "/"), last)
    return [*_files_in_cohort(package), *own]


def _parsed(content: bytes) -> list[ast.stmt]:
    try:
        return ast.parse(content).body
    except (SyntaxError, ValueError):  # whatever imports the file will say so
        return []


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    for node in body:
        is_for_types = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
        yield node
        for part in (
            "orelse",
            "handlers",
            "finalbody",
            "cases",
            *([] if is_for_types else ["body"]),
        ):
            yield from _statements(getattr(node, part, []))
