"""The one way in which sequential kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(kernel: Kernel) -> Kernel:
    """Compile on first call and keep the result on disk, where there is a place for it."""
    try:
        return cast(Kernel, numba.njit(cache=True, error_model="numpy")(kernel))
    except RuntimeError:  # neither the installation nor the home folder is writable
        return cast(Kernel, numba.njit(error_model="numpy")(kernel))
