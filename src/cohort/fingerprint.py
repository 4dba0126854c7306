"""A fingerprint of the code that a job runs, since Snakemake does not watch imports."""

import ast
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

_SOURCE_ROOT = Path(__file__).resolve().parents[1]
_DISTRIBUTION_BY_MODULE = {
    **{name: name for name in ("jinja2", "matplotlib", "numba", "numpy", "pandas", "pingouin")},
    **{name: name for name in ("edfio", "h5py", "llvmlite", "pyarrow", "scipy", "wfdb")},
    "pywt": "pywavelets",
    "sklearn": "scikit-learn",
}
_BUILT_ON = {
    **dict.fromkeys(("matplotlib", "pandas", "pywt", "scipy", "wfdb"), ("numpy",)),
    **dict.fromkeys(("pingouin", "sklearn"), ("numpy", "scipy")),
    "numba": ("numpy", "llvmlite"),
}


@dataclass(frozen=True)
class Code:
    sha256: str = ""
    packages: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    """The start of each file's hash, by which a dry run names what changed."""


class _Source(NamedTuple):
    imports: frozenset[str]
    sha256: str


def module_file(name: str) -> Path | None:
    base = _SOURCE_ROOT.joinpath(*name.split("."))
    return next((f for f in (base.with_suffix(".py"), base / "__init__.py") if f.is_file()), None)


@cache
def fingerprint(*entry_files: Path) -> Code:
    """Hash the files, all that they import from cohort, and the libraries' versions."""
    sources: dict[Path, _Source] = {}
    waiting = list(entry_files)
    while waiting:
        file = waiting.pop()
        if file not in sources:
            sources[file] = _read(file)
            own = (name for name in sources[file].imports if name.startswith("cohort."))
            waiting += filter(None, map(module_file, own))
    modules = {name.partition(".")[0] for source in sources.values() for name in source.imports}
    modules |= {used for module in modules for used in _BUILT_ON.get(module, ())}
    libraries = sorted(_DISTRIBUTION_BY_MODULE[m] for m in modules & _DISTRIBUTION_BY_MODULE.keys())
    hashes = "".join(sorted(source.sha256 for source in sources.values()))
    return Code(
        sha256=hashlib.sha256(hashes.encode()).hexdigest(),
        packages={name: _version(name) for name in libraries},
        files={f.relative_to(_SOURCE_ROOT).as_posix(): s.sha256[:12] for f, s in sources.items()},
    )


@cache
def _version(distribution: str) -> str:
    return metadata.version(distribution)


@cache
def _read(file: Path) -> _Source:
    """A module's data files count as its code: it lists their patterns in `DATA_FILES`."""
    content = file.read_bytes()
    digest = hashlib.sha256(content)
    imports = set()
    for node in _statements(ast.parse(content).body):
        if isinstance(node, ast.Import):
            imports |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imports |= {str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "DATA_FILES":
            for pattern in ast.literal_eval(node.value):
                for data_file in sorted(file.parent.glob(pattern)):
                    digest.update(data_file.read_bytes())
    return _Source(frozenset(imports), digest.hexdigest())


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    for node in body:
        if isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
            continue
        yield node
        for part in ("body", "orelse", "handlers", "finalbody"):
            yield from _statements(getattr(node, part, []))
