"""File names for identifiers that users chose."""

import hashlib
import re


def file_stem(identifier: str) -> str:
    """Return the identifier if it is safe as a file name, or else a unique stand-in."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}", identifier):
        return identifier
    readable = re.sub(r"[^A-Za-z0-9]+", "_", identifier).strip("_")[:40]
    return f"_{readable}_{hashlib.sha256(identifier.encode()).hexdigest()[:10]}"
