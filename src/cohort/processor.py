"""The kind of CPU. Machine code is made for one kind, and its last digits differ on another."""

import hashlib
import os
import platform
from contextlib import suppress
from functools import cache

from llvmlite import binding


@cache
def cpu_name() -> str:
    """Such as `x86_64-znver3-1a2b3c4d`. The last part stands for its instruction sets."""
    name, features = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name(), ""
    with suppress(RuntimeError):  # not every system tells
        features = binding.get_host_cpu_features().flatten()
    features = os.environ.get("NUMBA_CPU_FEATURES", features)
    return f"{platform.machine()}-{name}-{hashlib.sha256(features.encode()).hexdigest()[:8]}"
