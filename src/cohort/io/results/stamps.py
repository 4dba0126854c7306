"""The account of its own making that each table and figure carries inside it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

KEY = "cohort.provenance"
_stamp: ContextVar[Mapping[str, Any] | None] = ContextVar(KEY, default=None)


@contextmanager
def stamping(entries: Mapping[str, Any]) -> Iterator[None]:
    """Add to the stamp of every table and figure that is written within the block."""
    token = _stamp.set({**(_stamp.get() or {}), **entries})
    try:
        yield
    finally:
        _stamp.reset(token)


def stamp_metadata() -> dict[str, str]:
    stamp = _stamp.get()
    return {} if stamp is None else {KEY: json.dumps(stamp, sort_keys=True)}
