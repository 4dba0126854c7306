"""Content hashes of input files, remembered while a file's inode is untouched."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path

from cohort.io.results.atomic import read_json, write_json

# A file written twice within the clock's resolution would look unchanged.
_SETTLED_NS = 2 * 10**9


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class FileHashes:
    def __init__(self, store: Path | None) -> None:
        self._store = store
        try:
            self._stored = read_json(store) if store else {}
        except (OSError, ValueError):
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
