"""Reading the stamp inside a table or a figure, whatever the file is now called."""

import html
import json
import re
from pathlib import Path
from typing import Any

from cohort.io.results.stamps import KEY

_SVG_HEAD_BYTES = 2**20


def embedded_stamp(file: Path) -> dict[str, Any] | None:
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
        else:
            found = re.search(rb"<dc:description>(.*?)</dc:description>", head, re.DOTALL)
            text = found and html.unescape(found[1].decode())
        stamp = json.loads(text) if text else None
    except (OSError, ValueError, AttributeError):
        return None
    return stamp if isinstance(stamp, dict) and "rule" in stamp else None
