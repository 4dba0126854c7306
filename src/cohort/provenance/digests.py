"""Hashes of settings, rows and lists, and what of them may leave the study folder."""

import hashlib
import json
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

WITHHELD = "(withheld)"
_MOST_LISTED = 400
# These hold paths, or values of the sheet that may single somebody out.
_PRIVATE_KEYS = {"select", "where", "windows", "events", "exclude_bipoles"}


def digest(content: Any, plain: Callable[[Any], Any] = vars) -> str:
    """`plain` turns an object, such as a dataclass, into what JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=plain).encode()).hexdigest()


def hash_list(hashes: Iterable[str | None]) -> dict[str, Any]:
    """Sum up files by one hash; list them too, unless that would outweigh a figure."""
    known = sorted(filter(None, hashes))
    summary: dict[str, Any] = {"n_files": len(known), "sha256": digest(known)}
    return summary | ({"files": known} if len(known) <= _MOST_LISTED else {})


def without_identifiers(value: Any, identifiers: Collection[str]) -> Any:
    if isinstance(value, Mapping):
        return {
            WITHHELD if key in identifiers else key: WITHHELD
            if key in _PRIVATE_KEYS and own
            else without_identifiers(own, identifiers)
            for key, own in value.items()
        }
    if isinstance(value, list):
        return [without_identifiers(own, identifiers) for own in value]
    return WITHHELD if isinstance(value, str) and value in identifiers else value
