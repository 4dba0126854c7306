"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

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
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(kernel))
    except RuntimeError:  # neither the installation nor the home folder is writable
        return cast(Kernel, numba.njit(**options)(kernel))
