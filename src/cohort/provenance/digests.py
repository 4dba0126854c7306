"""Hashes of settings, rows and files, and what of them may leave the study folder."""

import hashlib
import json
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from cohort.io.results.atomic import read_json, write_json

WITHHELD = "(withheld)"
_MOST_LISTED = 400
# These hold paths, or values of the sheet that may single somebody out.
_PRIVATE_KEYS = {"select", "where", "windows", "events", "exclude_bipoles"}
# A file written twice within the clock's resolution would look unchanged.
_SETTLED_NS = 2 * 10**9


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
        kept = {}
        for key, own in value.items():
            is_private = key in _PRIVATE_KEYS and own
            shown = WITHHELD if is_private else without_identifiers(own, identifiers)
            kept[WITHHELD if key in identifiers else key] = shown
        return kept
    if isinstance(value, list):
        return [without_identifiers(own, identifiers) for own in value]
    return WITHHELD if isinstance(value, str) and value in identifiers else value


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class FileHashes:
    """Content hashes of input files, remembered while a file's inode is untouched."""

    def __init__(self, store: Path | None) -> None:
        self._store = store
        try:
            self._stored = dict(read_json(store)) if store else {}
        except (OSError, ValueError, TypeError):
            self._stored = {}
        self._known = dict(self._stored)

    def sha256(self, path: Path) -> str | None:
        """Return None for a file that cannot be read."""
        try:
            status = path.stat()
            # Unlike the modification time, ctime cannot be set back by a copy or a tool.
            stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
            known = self._known.get(str(path))
            if known and known[0] == stamp:
                return str(known[1])
            digest = sha256_of(path)
        except OSError:
            return None
        if time.time_ns() - status.st_ctime_ns > _SETTLED_NS:
            self._known[str(path)] = [stamp, digest]
        return digest

    def save(self) -> None:
        if self._store and self._known != self._stored:
            with suppress(OSError):  # only a cache; the folder may be another person's
                write_json(self._store, self._known)
