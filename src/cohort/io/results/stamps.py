"""The account of its own making that each table and figure carries inside it."""

import html
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

KEY = "cohort.provenance"
_SVG_HEAD_BYTES = 2**20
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


def embedded_stamp(file: Path) -> dict[str, Any] | None:
    """Read the stamp inside a table, figure or model, whatever the file is now called."""
    with file.open("rb") as opened:
        head = opened.read(_SVG_HEAD_BYTES)
    try:
        if head.startswith(b"PAR1"):
            import pyarrow.parquet as pq

            with file.open("rb") as opened:
                text = pq.read_metadata(opened).metadata.get(KEY.encode())
        elif head.startswith(b"\x89PNG"):
            from PIL import Image

            with Image.open(file) as image:
                text = image.info.get(KEY)
        elif head.startswith(b"{"):
            text = json.dumps(json.loads(file.read_bytes()).get(KEY))
        else:
            found = re.search(rb"<dc:description>(.*?)</dc:description>", head, re.DOTALL)
            text = found and html.unescape(found[1].decode())
        stamp = json.loads(text) if text else None
    except (OSError, ValueError, AttributeError):
        return None
    return stamp if isinstance(stamp, dict) and "rule" in stamp else None
