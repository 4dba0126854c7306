"""The one way in which hot loops are compiled."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

from cohort.fingerprint import fingerprint
from cohort.processor import cpu_name

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(kernel: Kernel) -> Kernel:
    """Compile on first call and keep the result on disk, where there is a place for it."""
    return _compile(kernel, fastmath=False)


def vectorised(kernel: Kernel) -> Kernel:
    """As `compiled`, but sums may be reordered, which lets them run in vector registers.

    Such kernels index with unsigned integers: a signed index might wrap, and that check
    keeps a loop from being vectorised.
    """
    return _compile(kernel, fastmath={"reassoc", "contract", "nsz", "arcp"})


def _compile(kernel: Kernel, fastmath: bool | set[str]) -> Kernel:
    options = {"error_model": "numpy", "fastmath": fastmath}
    if (folder := _cache_folder(Path(inspect.getfile(kernel)))) is None:
        return cast(Kernel, numba.njit(**options)(kernel))
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(kernel))
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _cache_folder(file: Path) -> Path | None:
    """A folder for this CPU and this code alone, in the first place that can be written to.

    Numba itself notices only an edit to the kernel's own file, and not to what that imports.
    """
    code = fingerprint(file)
    versions = "-".join(code.packages[name] for name in ("numba", "llvmlite", "numpy"))
    places = [numba.config.CACHE_DIR, file.parent / "__pycache__", user_cache_path("cohort")]
    for place in filter(None, places):
        folder = Path(place, cpu_name(), f"{code.sha256[:16]}-{versions}")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return folder
    return None
